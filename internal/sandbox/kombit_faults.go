package sandbox

import "slices"

// fieldFaults strike one field wherever it is in an answer.
var fieldFaults = []FaultKind{WarnField, NullField, EmptyField}

// damage spoils a GraphQL answer, and collects the errors and warnings that go with that.
type damage struct {
	fault Fault
	// faulty are the UUIDs of the records that cannot be given.
	faulty []string
	notes  []node
}

// apply returns the value at a path, with the damage done.
func (d *damage) apply(value any, path []any) any {
	switch value := value.(type) {
	case []any:
		for i := range value {
			value[i] = d.apply(value[i], append(path, i))
		}
	case node:
		// A record has a state, which a reference to it has not.
		if id, _ := value["uuid"].(string); value["tilstand"] != nil && slices.Contains(d.faulty, id) {
			d.note("ERROR", path)
			return nil
		}
		for name, inner := range value {
			if name != d.fault.Field {
				value[name] = d.apply(inner, append(path, name))
				continue
			}
			value[name] = nil
			if _, list := inner.([]any); list && d.fault.Kind != NullField {
				value[name] = []any{}
			}
			if d.fault.Kind == WarnField {
				d.note("WARNING", append(path, name))
			}
		}
		if value["tilstand"] != nil { // KOMBIT warns when it cannot get a title from Klassifikation
			d.note("WARNING", append(path, "titleThatNoOneAskedFor"))
		}
	}
	return value
}

func (d *damage) note(kind string, path []any) {
	d.notes = append(d.notes, node{"message": "The sandbox could not get this field", "path": slices.Clone(path),
		"extensions": node{"type": kind, "classification": "ServerError"}})
}

// damagePoints applies a fault on contactPointCodes to a list of contact points.
func damagePoints(points []contactPoint, f Fault) []contactPoint {
	points = slices.Clone(points)
	for i := 0; i < len(points) && f.Field == "contactPointCodes"; i++ {
		points[i].Codes = nil
		if f.Kind == EmptyField {
			points[i].Codes = []pointCode{}
		}
	}
	return points
}
