package note

// The notes of changes to the organisation.
var (
	UnitMade          = define("organisation.unit_made", "make the unit {unit} under {parent}")
	UnitRenamed       = define("organisation.unit_renamed", "rename the unit {unit} to {name}")
	UnitMoved         = define("organisation.unit_moved", "move the unit {unit} under {parent}")
	TaskGiven         = define("organisation.task_given", "make {unit} responsible for KLE {kle}")
	TaskGivenUntil    = define("organisation.task_given_until", "make {unit} responsible for KLE {kle} until {date}, when {next} is planned to get it")
	TaskEnded         = define("organisation.task_ended", "end the responsibility of {unit} for KLE {kle}")
	MemberAdded       = define("organisation.member_added", "give {unit} the member {user}")
	MemberEnded       = define("organisation.member_ended", "end the membership of {unit} for {user}")
	EffectiveFrom     = define("organisation.effective_from", ", with effect from {date}")
	MasterOverridden  = define("organisation.master_overridden", ", though another system is the master")
	ChangeNotMade     = define("organisation.change_not_made", ", but the change was not made")
	ChangeUnconfirmed = define("organisation.change_unconfirmed", ", but it is not known whether the change was made")
)
