package transport

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/postbud/postbud/receipts"
)

// HTMLVerdict is what Digital Post's whitelist makes of some HTML.
type HTMLVerdict struct {
	Approved bool
	// Code and Reason are those of the first fault, if it is not approved.
	Code   string
	Reason receipts.Text
}

// ValidateHTML asks whether HTML may be a document of a sender system's MeMo (10.14.3). It sends nothing to any recipient.
func (c *Client) ValidateHTML(ctx context.Context, html []byte) (HTMLVerdict, error) {
	const approved, rejected = "html.validator.approved", "html.validator.rejected"
	answer, err := fetch[struct{ Code string }](ctx, c, request{method: http.MethodPost, path: "/validations/?policy=LENIENT", priority: ordinary,
		contentType: "text/html", body: bytes.NewReader(html), size: int64(len(html))})
	failure, failed := errors.AsType[*Error](err)
	switch {
	case failed && strings.HasPrefix(failure.Code, rejected):
		return HTMLVerdict{Code: failure.Code, Reason: failure.FieldMessage}, nil
	case err != nil:
		return HTMLVerdict{}, err
	case answer.Code == approved:
		return HTMLVerdict{Approved: true}, nil
	case answer.Code == rejected:
		return HTMLVerdict{Code: rejected}, nil
	}
	return HTMLVerdict{}, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("it neither approves nor rejects the HTML")}
}
