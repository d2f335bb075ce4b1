// Package e2e holds the tests behind docs/reference/safety.md. They run the real binary on Linux, against
// loopback servers, with one small fixture for each ecosystem.
//
// The long ones run only when DEPSOLVE_LONG_TESTS is set, as `make test-long` does. DEPSOLVE_BINARY names a
// binary to test in place of a fresh build. DEPSOLVE_KILL_SEED changes the moments at which runs are killed.
package e2e
