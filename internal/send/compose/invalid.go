package compose

import (
	"cmp"
	"fmt"
	"regexp"

	"github.com/postbud/postbud/memo"
)

var sha256InHex = regexp.MustCompile(`^[0-9a-f]{64}$`)

// IsDigest reports whether s is a SHA-256 in lower-case hex.
func IsDigest(s string) bool { return sha256InHex.MatchString(s) }

// refuseAsGiven drafts a row that its own sender found invalid, and handed in only to have it in the batch's report.
func (d *Draft) refuseAsGiven(l *letter) {
	to := memo.Recipient{ID: l.Recipient.CPR, IDType: memo.CPR}
	if to.ID == "" {
		to = memo.Recipient{ID: l.Recipient.CVR, IDType: memo.CVR}
	}
	d.Message = &memo.Message{Header: memo.Header{Recipient: to}}
	for _, f := range l.Invalid {
		d.fail(fmt.Sprintf("%.100s", cmp.Or(f.Code, codeInvalid)), fmt.Sprintf("%.200s", f.Field), fmt.Sprintf("%.500s", f.Message))
	}
}
