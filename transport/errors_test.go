package transport

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
)

// discreet fails the test if printing or logging err shows a secret or a CPR number.
func discreet(t *testing.T, err error) {
	t.Helper()
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v\n", err, err, err)
	slog.New(slog.NewJSONHandler(&out, nil)).Error("failed", "error", err)
	for _, secret := range []string{"3102001234", "310200-1234", "hunter2", apiKey} {
		if strings.Contains(out.String(), secret) {
			t.Errorf("%s is in %s", secret, &out)
		}
	}
}

func TestEachAnswerHasItsReason(t *testing.T) {
	const coded = `{"code":"ValidationException","message":"no","fieldErrors":[]}`
	for _, test := range []struct {
		status  int
		body    string
		reason  Reason
		code    string
		arrived bool
	}{
		{200, "<html>Log in</html>", NoAnswer, "", true},
		{201, "", NoAnswer, "", true},
		{201, `{"receiptStatus":"RECEIVED"}`, NoAnswer, "", true},
		{201, strings.Replace(technicalReceipt, "RECEIVED", "INVALID", 1), NoAnswer, "", true},
		{400, coded, Refused, "ValidationException", false},
		{400, `{"code":"ValidationException","fieldErrors":[{"code":"memo.invalid"}]}`, Refused, "memo.invalid", false},
		{400, "<html>Bad Request</html>", ServerError, "", true},
		{401, "", Denied, "", false},
		{403, "", Denied, "", false},
		{404, "", NotFound, "", false},
		{408, "", ServerError, "", true},
		{409, coded, Refused, "ValidationException", false},
		{413, "", Refused, "", false},
		{415, coded, Refused, "ValidationException", false},
		{415, "", ServerError, "", true},
		{422, "", Refused, "", false},
		{429, "", Throttled, "", false},
		{500, coded, ServerError, "ValidationException", true},
		{503, "", ServerError, "", true},
		{504, "", ServerError, "", true},
	} {
		onWire(t, fmt.Sprint(test.status), func(t *testing.T, w *wire) {
			failure := failed(t, send(t, w.start(answer(test.status, test.body))), test.reason)
			equal(t, "status", failure.Status, test.status)
			equal(t, "code", failure.Code, test.code)
			equal(t, "traceparent", failure.Traceparent, trace)
			equal(t, "may have arrived", failure.MayHaveArrived(), test.arrived)
		})
	}
}

func TestOnlyARequestThatLeftMayHaveArrived(t *testing.T) {
	onWire(t, "nobody listens", func(t *testing.T, w *wire) {
		equal(t, "may have arrived", failed(t, send(t, w.client()), Unreachable).MayHaveArrived(), false)
	})
	onWire(t, "a used connection breaks, and nothing is sent twice", func(t *testing.T, w *wire) {
		calls := make(chan struct{}, 9)
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			calls <- struct{}{}
			if len(calls) == 2 {
				panic(http.ErrAbortHandler)
			}
			accept(w, r)
		})
		equal(t, "first error", send(t, c), nil)
		equal(t, "may have arrived", failed(t, send(t, c), NoAnswer).MayHaveArrived(), true)
		equal(t, "calls", len(calls), 2)
	})
	onWire(t, "cancelled before the answer", func(t *testing.T, w *wire) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := w.start(func(_ http.ResponseWriter, r *http.Request) {
			io.Copy(io.Discard, r.Body)
			cancel()
			<-r.Context().Done()
		}).Send(ctx, letter(10))
		failed(t, err, NoAnswer)
	})
}

func TestErrorsHoldNoSecretAndNoCPRNumber(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"message":    answer(400, `{"code":"recipient.not.found","message":"3102001234 `+apiKey+`"}`),
		"code":       answer(400, `{"code":"3102001234"}`),
		"field code": answer(422, `{"fieldErrors":[{"code":"no 310200-1234"}]}`),
		"page":       answer(401, "<p>Basic "+apiKey),
		"status":     answer(201, `{"receiptStatus":"3102001234","totalPages":3102001234.5}`),
		"XML":        answer(201, `<Receipt><a3102001234></b></Receipt>`),
		"traceparent": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Traceparent", "3102001234")
			w.WriteHeader(500)
		},
		"not HTTP": func(w http.ResponseWriter, _ *http.Request) {
			conn, _, _ := w.(http.Hijacker).Hijack()
			defer conn.Close()
			io.WriteString(conn, "310200-1234\r\n\r\n")
		},
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(handler)
			_, listing := c.Receipts(t.Context(), 0, 1)
			for _, err := range []error{listing, send(t, c)} {
				mentions(t, err, "Digital Post")
				discreet(t, err)
			}
			discreet(t, fmt.Errorf("%+v %#v", c, c))
		})
	}
}
