package metrics

import (
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/ops/health"
)

func (c collector) paper(s scrape, systems []string, state health.PaperState) {
	s.put("paper_capped_letters", "Letters that the daily limit keeps from the print service.", float64(state.Capped))
	s.put("paper_queue_oldest_age_seconds", "How long the oldest letter that may leave has waited for the print service.", age(state.Stuck))
	for _, system := range systems {
		counts, toPrint, unreported := map[lifecycle.PaperStatus]int{}, 0, 0
		for _, count := range state.Counts {
			if count.System == system {
				counts[count.Status] = count.N
				unreported += count.Unreported
				toPrint += c.Monitor.ToPrint(count)
			}
		}
		for _, status := range lifecycle.PaperStatuses {
			s.put("paper_letters", "Letters that Digital Post cannot take, by their status on paper.", float64(counts[status]), "system", system, "status", string(status))
		}
		s.put("paper_unreported_letters", "Letters that the print service has had for a week with no report of printing.", float64(unreported), "system", system)
		s.put("paper_to_print_letters", "Letters that wait for a person to print them, or to mark them as posted.", float64(toPrint), "system", system)
	}
}
