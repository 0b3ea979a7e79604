package health

import (
	"fmt"
	"slices"

	"github.com/postbud/postbud/internal/core/store"
)

// leftoverConcerns tells an operator what waits under its names that are retired or gone.
func (m *Monitor) leftoverConcerns(r store.Reader, v store.View) (c concerns, err error) {
	leftovers, err := m.Names.Leftovers(r)
	for _, l := range leftovers {
		visible := l.Kind != store.SystemName || slices.Contains(v.Systems, l.Text) || slices.Contains(v.GoneSystems, l.Text)
		c.addIf(visible && l.Retired, Warning, "retired", l.Text, fmt.Sprintf("The retired %s %s has %s.", l.Kind, l.Text, l.What()),
			"Settle each sent letter, and have the post taken from the mailbox. The gateway has the only copy.")
		c.addIf(visible && !l.Retired, Critical, "stranded", l.Text, fmt.Sprintf("Nothing in the configuration attends to the %s %s, which has %s.", l.Kind, l.Text, l.What()),
			"Put it back, or list it under formerly or retired. Until then the gateway cannot be restarted.")
	}
	return c, err
}
