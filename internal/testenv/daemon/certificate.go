package daemon

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Certificate describes a self-signed certificate for this machine's loopback names.
type Certificate struct {
	NegativeSerial bool
	OnlyCommonName bool
}

// Write returns the path of a new PEM file that holds the certificate and its key.
func (c Certificate) Write(t testing.TB) string {
	t.Helper()
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(0x7edcba98), Subject: pkix.Name{CommonName: "localhost"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	if !c.OnlyCommonName {
		template.DNSNames, template.IPAddresses = []string{"localhost", ProxiedHost}, []net.IP{net.IPv4(127, 0, 0, 1)}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	if c.NegativeSerial {
		der = negateSerial(der, key)
	}
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})...)
	path := filepath.Join(t.TempDir(), "certificate.pem")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// negateSerial sets the serial's top bit and signs again, since crypto/x509 refuses to make such a certificate.
func negateSerial(der []byte, key *ecdsa.PrivateKey) []byte {
	var parts struct {
		Signed, Algorithm asn1.RawValue
		Signature         asn1.BitString
	}
	must(asn1.Unmarshal(der, &parts))
	parts.Signed.FullBytes = bytes.Replace(parts.Signed.FullBytes, []byte("\x7e\xdc\xba\x98"),
		[]byte("\xfe\xdc\xba\x98"), 1)
	digest := sha256.Sum256(parts.Signed.FullBytes)
	signature := must(ecdsa.SignASN1(rand.Reader, key, digest[:]))
	parts.Signature = asn1.BitString{Bytes: signature, BitLength: 8 * len(signature)}
	return must(asn1.Marshal(parts))
}

// must is for steps whose input is fixed, so that a failure is a mistake in this package.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
