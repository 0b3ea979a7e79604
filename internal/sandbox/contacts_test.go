package sandbox_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
)

func TestContactSearchesFollowTheGuide(t *testing.T) {
	const bulk = "/contacts/?isBulkLookup=true"
	many := func(n int) string {
		numbers := make([]string, n)
		for i := range numbers {
			numbers[i] = fmt.Sprintf(`"310290%04d"`, i)
		}
		return `{"cprNumber": [` + strings.Join(numbers, ",") + `]}`
	}
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		for _, tc := range []struct {
			path, body string
			status     int
			want       string
		}{
			{bulk, `{"cprNumber": "3102000001"}`, 200, `"cprNumber":"3102000001","mailboxSubscription":{"publicRegistrationStatus":"EXEMPT"},"nemSms`},
			{bulk, `{"cvrNumber": ["00000002"]}`, 200, `"cvrNumber":"00000002","mailboxSubscription":{"publicRegistrationStatus":"CLOSED"}}`},
			{bulk, `{"cprNumber": ["3102000003"]}`, 200, `"totalElements":0,"contacts":[]`},
			{bulk, `{"cprNumber": ["3102001234"], "cvrNumber": ["12345678"]}`, 200, `"totalElements":0`},
			{bulk, many(150), 200, `"totalPages":2,"elementsOnPage":100,"totalElements":150`},
			{bulk, `{"cvrNumber": ["00000010", "00000011", "00000012"], "page": 1, "size": 2}`, 200, `"currentPage":1,"totalPages":2,"elementsOnPage":1`},
			{bulk, many(10_001), 400, "10,000"},
			{bulk, `{"cprNumber": "3102000001", "size": 10001}`, 400, "10,000"},
			{bulk, "", 400, "JSON"},
			{"/contacts/", `{"cprNumber": "3102000001"}`, 405, "isBulkLookup"},
		} {
			contains(t, string(c.expect(tc.status, c.request("POST", tc.path, "application/json", []byte(tc.body))).body), tc.want)
		}
	})
}
