// Package redact makes text safe to show or store: no credentials, and nothing that a terminal would obey.
package redact

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text removes credentials and terminal escapes. Every message passes through it.
func Text(text string) string { return Credentials(Escapes(text)) }

// URL returns one URL without its credentials, and otherwise as it was spelt. The user of an
// SSH URL (ssh://git@host, git@host:path) names an account, is no secret, and stays.
func URL(url string) string {
	scheme, rest, ok := strings.Cut(url, "://")
	if !ok || !strings.Contains(rest, "@") {
		return url
	}
	at := userinfoEnd(rest)
	if at < 0 || strings.EqualFold(scheme, "file") {
		return url
	}
	if strings.Contains(strings.ToLower(scheme), "ssh") {
		user, _, _ := strings.Cut(rest[:at], ":")
		return scheme + "://" + user + rest[at:]
	}
	return scheme + "://" + rest[at+1:]
}

// userinfoEnd returns the index of the @ before the host, or -1. It allows for a password
// with a bare /, ? or #: that URL is invalid, and so is the one most likely to be quoted in an error.
func userinfoEnd(rest string) int {
	end := strings.IndexAny(rest, "/?#")
	if end < 0 {
		end = len(rest)
	}
	if at := strings.LastIndexByte(rest[:end], '@'); at >= 0 {
		return at
	}
	_, port, _ := strings.Cut(rest[:end], ":")
	if strings.HasPrefix(rest, "[") || strings.Trim(port, "0123456789") == "" {
		return -1
	}
	return strings.LastIndexByte(rest, '@')
}

// Credentials applies URL to every URL in text, and hides the values of query parameters that hold secrets.
func Credentials(text string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	var out strings.Builder
	for {
		mark := strings.Index(text, "://")
		if mark < 0 {
			return out.String() + text
		}
		start := len(strings.TrimRightFunc(text[:mark], isSchemeChar))
		end := mark + len("://") + urlLength(text[mark+len("://"):])
		out.WriteString(text[:start])
		out.WriteString(hideQuery(URL(text[start:end])))
		text = text[end:]
	}
}

// urlLength stops at white space, or where the scheme of another URL begins.
func urlLength(rest string) int {
	if next := strings.Index(rest, "://"); next >= 0 {
		rest = strings.TrimRightFunc(rest[:next], isSchemeChar)
	}
	if end := strings.IndexFunc(rest, unicode.IsSpace); end >= 0 {
		return end
	}
	return len(rest)
}

func isSchemeChar(r rune) bool {
	return r == '+' || r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r))
}

func hideQuery(url string) string {
	base, query, ok := strings.Cut(url, "?")
	if !ok {
		return url
	}
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		if name, value, ok := strings.Cut(pair, "="); ok && isSecret(strings.ToLower(name)) {
			pairs[i] = name + "=REDACTED" + value[len(strings.TrimRight(value, `"'):,.`)):]
		}
	}
	return base + "?" + strings.Join(pairs, "&")
}

func isSecret(name string) bool {
	for _, suffix := range [...]string{"token", "key", "secret", "password", "signature", "sig", "credential", "auth"} {
		if strings.HasSuffix(name, suffix) {
			return true
		}
	}
	return false
}

// Escapes removes escape sequences, and the characters that move the cursor or reorder text.
// Newlines and tabs stay. Invalid UTF-8 becomes U+FFFD.
func Escapes(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, isControl) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		text = text[size:]
		switch {
		case r == '\x1b':
			text = skipSequence(text)
		case !isControl(r):
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Line is Text for a value that must stay on one line.
func Line(text string) string { return strings.ReplaceAll(Text(text), "\n", " ") }

// Words is Text with each run of white space, line ends included, turned into one space.
func Words(text string) string { return strings.Join(strings.Fields(Text(text)), " ") }

func isControl(r rune) bool {
	if r == '\n' || r == '\t' {
		return false
	}
	return unicode.IsControl(r) || r >= '\u2028' && r <= '\u202E' || r >= '\u2066' && r <= '\u2069'
}

// skipSequence drops what follows an escape character. It never passes the end of a line.
func skipSequence(text string) string {
	switch {
	case strings.HasPrefix(text, "["):
		text = strings.TrimLeftFunc(text[1:], func(r rune) bool { return r >= ' ' && r < '@' })
	case strings.HasPrefix(text, "]"):
		if end := strings.IndexAny(text, "\a\x1b\n"); end >= 0 {
			return text[end:]
		}
		return ""
	default:
		text = strings.TrimLeft(text, "()#")
	}
	if text != "" && text[0] >= '0' && text[0] <= '~' {
		return text[1:]
	}
	return text
}

// WebLink returns a package's link without credentials, or "" for anything but a plain http or https URL.
func WebLink(text string) string {
	u, err := url.Parse(Words(text))
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	if strings.ContainsAny(u.String(), " \"<>\\^`{|}") {
		return ""
	}
	return u.String()
}
