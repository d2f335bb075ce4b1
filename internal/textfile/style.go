package textfile

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"depsolve/internal/fault"
)

// Encoding is a way to store characters.
type Encoding int

// The encodings that Decode recognises.
const (
	UTF8 Encoding = iota
	UTF16LE
	UTF16BE
	Windows1252 // and Latin-1, whose printable characters it shares
)

// Style is how a file was saved. The zero value is UTF-8 with LF line ends.
type Style struct {
	Encoding Encoding
	BOM      bool
	CRLF     bool

	// mixed is the file's content if its lines differ in their ends or encodings.
	mixed string
}

const byteOrderMark = "\uFEFF"

// Decode returns raw as UTF-8 with LF line ends and no byte-order mark. The text may share memory with raw.
func Decode(raw []byte) ([]byte, Style, error) {
	if len(raw) > MaxSize {
		return nil, Style{}, fault.Input("the file is larger than the limit of %d MiB", MaxSize>>20)
	}
	style := Style{Encoding: sniffUTF16(raw)}
	body := raw
	if order := style.byteOrder(); order != nil {
		var ok bool
		if body, ok = fromUTF16(raw, order); !ok {
			return nil, Style{}, fault.Input("the file looks like UTF-16 but is cut short or damaged").
				WithHint("save it as UTF-8")
		}
	}
	body, style.BOM = bytes.CutPrefix(body, []byte(byteOrderMark))
	// No native tool ends a line there, so a first comment would hide the whole file.
	if bytes.IndexByte(body, '\n') < 0 && bytes.IndexByte(bytes.TrimSpace(body), '\r') >= 0 {
		return nil, Style{}, fault.Input("its lines end in a carriage return alone, as on classic Mac OS").
			WithHint("save it with LF or CRLF line ends")
	}
	crlfs := bytes.Count(body, []byte("\r\n"))
	style.CRLF = 2*crlfs > bytes.Count(body, []byte("\n"))
	if !utf8.Valid(body) {
		style.Encoding = Windows1252
	} else if crlfs == 0 {
		return body, style, nil
	}
	text := make([]byte, 0, len(body))
	for line := range bytes.Lines(body) {
		text = appendDecoded(text, line)
	}
	if !bytes.Equal(style.encodeLines(text), body) {
		style.mixed = string(body)
	}
	return text, style, nil
}

// Encode turns UTF-8 text with LF line ends into the bytes of a file of this style.
// A line that Windows-1252 cannot hold stays UTF-8, which Decode reads back.
func (s Style) Encode(text []byte) []byte {
	body := s.encodeLines(text)
	if s.BOM {
		body = append([]byte(byteOrderMark), body...)
	}
	order := s.byteOrder()
	if order == nil {
		return body
	}
	units := utf16.Encode(bytes.Runes(body))
	raw := make([]byte, 2*len(units))
	for i, unit := range units {
		order.PutUint16(raw[2*i:], unit)
	}
	return raw
}

func (s Style) encodeLines(text []byte) []byte {
	if !s.CRLF && s.Encoding != Windows1252 && s.mixed == "" {
		return text
	}
	saved := map[string][][]byte{}
	for line := range bytes.Lines([]byte(s.mixed)) {
		decoded := string(appendDecoded(nil, line))
		saved[decoded] = append(saved[decoded], line)
	}
	body := make([]byte, 0, len(text)+len(text)/16)
	for line := range bytes.Lines(text) {
		if forms := saved[string(line)]; len(forms) > 0 {
			body, saved[string(line)] = append(body, forms[0]...), forms[1:]
			continue
		}
		if s.Encoding == Windows1252 {
			line = toWindows1252(line)
		}
		body = append(body, line...)
		if s.CRLF && line[len(line)-1] == '\n' {
			body = append(body[:len(body)-1], '\r', '\n')
		}
	}
	return body
}

// appendDecoded judges each line by itself, since one old comment is no reason to misread the UTF-8 around it.
func appendDecoded(text, line []byte) []byte {
	line, crlf := bytes.CutSuffix(line, []byte("\r\n"))
	if utf8.Valid(line) {
		text = append(text, line...)
	} else {
		for _, b := range line {
			text = utf8.AppendRune(text, charmap.Windows1252.DecodeByte(b))
		}
	}
	if crlf {
		text = append(text, '\n')
	}
	return text
}

func toWindows1252(line []byte) []byte {
	encoded := make([]byte, 0, len(line))
	for _, r := range string(line) {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			return line
		}
		encoded = append(encoded, b)
	}
	return encoded
}

func (s Style) byteOrder() binary.ByteOrder {
	switch s.Encoding {
	case UTF16LE:
		return binary.LittleEndian
	case UTF16BE:
		return binary.BigEndian
	default:
		return nil
	}
}

// sniffUTF16 goes by the mark, or else by the zero byte that each ASCII character has on one side.
func sniffUTF16(raw []byte) Encoding {
	switch {
	case bytes.HasPrefix(raw, []byte{0xFF, 0xFE}):
		return UTF16LE
	case bytes.HasPrefix(raw, []byte{0xFE, 0xFF}):
		return UTF16BE
	}
	sample := raw[:min(len(raw), 4096)]
	var zeros [2]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(sample)/8 && zeros[1] > 4*zeros[0]:
		return UTF16LE
	case zeros[0] > len(sample)/8 && zeros[0] > 4*zeros[1]:
		return UTF16BE
	}
	return UTF8
}

func fromUTF16(raw []byte, order binary.ByteOrder) ([]byte, bool) {
	if len(raw)%2 != 0 {
		return nil, false
	}
	text := make([]byte, 0, len(raw)/2)
	for ; len(raw) > 0; raw = raw[2:] {
		r := rune(order.Uint16(raw))
		if utf16.IsSurrogate(r) {
			raw = raw[2:]
			if len(raw) == 0 {
				return nil, false
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(raw)))
			if r == utf8.RuneError {
				return nil, false
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, true
}
