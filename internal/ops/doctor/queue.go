package doctor

import (
	"errors"
	"fmt"

	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
)

func (e *checker) queue(q beskedfordeler.Queue) {
	waiting, err := q.Waiting(e.ctx, e.dial)
	if errors.Is(err, beskedfordeler.ErrNoCount) {
		e.warn(err.Error(), "start the gateway, and see that the overview has no concern about the queue")
		return
	}
	e.result(err, fmt.Sprintf("Beskedfordeler has the queue, with %d waiting; none was taken", waiting),
		"check amqp.url, token_url and ca_file, and that firewalls let the calls out; AMQP goes through no proxy")
}
