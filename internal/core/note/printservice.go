package note

// The notes of requests to the print service.
var (
	PrintServiceUnreached = define("print_service.unreached", "the letter did not reach the print service: {error}")
	PrintServiceDenied    = define("print_service.denied", "the print service answered {status}; check the service agreement on KombiPostAfsend")
	PrintServiceDeclined  = define("print_service.declined", "the print service answered {status}, and did not take the letter")
	PrintServiceRefused   = define("print_service.refused", "the print service refused the letter with the code {code}")
	PrintServiceSilent    = define("print_service.silent", "the letter left, but the print service gave no answer: {error}")
	PrintServiceUnclear   = define("print_service.unclear", "the print service answered {status}, and did not say whether it took the letter")
)
