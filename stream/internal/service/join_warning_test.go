package service

import (
	"strings"
	"testing"
)

func TestOnlyAnOutsideServerMayBeALeafNode(t *testing.T) {
	k := keeper{assignment: &assignment{instance: &instance{}}}
	if got := k.noStorageWarning(); strings.Contains(got, "leaf") || !strings.Contains(got, "data is empty") {
		t.Errorf("the embedded server gave %q", got)
	}
	k.config.NATS = "nats://127.0.0.1:4222"
	if got := k.noStorageWarning(); !strings.Contains(got, "jetstream_domain") {
		t.Errorf("an outside server gave %q", got)
	}
}
