package proc

import "syscall"

// dieWithParent covers the one case that Cancel cannot: depsolve itself being killed.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGTERM }
