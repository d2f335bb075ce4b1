//go:build !linux

package link

import "depsolve/internal/cache"

func (p *pair) copyQuickly(*cache.Entry) bool { return false }
