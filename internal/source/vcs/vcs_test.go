package vcs

import "testing"

func TestLocalPath(t *testing.T) {
	for _, test := range []struct{ goos, url, want string }{
		{"windows", "file:///C:/src/a", "C:/src/a"},
		{"windows", "file://C:/src/a", "C:/src/a"},
		{"windows", "file://localhost/c:/a", "c:/a"},
		{"windows", "file:////server/share/a", "//server/share/a"},
		{"windows", "https://forge.example/C:/a", "https://forge.example/C:/a"},
		{"linux", "file:///C:/src/a", "/C:/src/a"},
		{"linux", "file://localhost/src/a", "/src/a"},
	} {
		if got := LocalPath(test.goos, test.url); got != test.want {
			t.Errorf("%s on %s is %s, want %s", test.url, test.goos, got, test.want)
		}
	}
}
