package world

import (
	"fmt"

	"github.com/postbud/postbud/internal/testkit/amqptest"
)

// Broker starts an AMQP broker that plays Beskedfordeler. The key that it returns names its queue in a section.
func (w *World) Broker() (b *amqptest.Broker, key string) {
	b = Must(amqptest.Start(Must(w.Network.Listen("tcp", "127.0.0.1:0")), w.Sandbox, w.Sandbox.Credentials(Borgerservice.Name)))
	w.Cleanup(b.Close)
	return b, fmt.Sprintf("amqp: {url: %q, queue: %s}", b.URL(), amqptest.Queue)
}
