package wire

// AppendEvent appends the report of a rejected tick, or of a warning.
func AppendEvent(dst []byte, encoding Encoding, subject, reason string) []byte {
	const maxSubjectBytes = 1024
	w := newWriter(dst, encoding)
	message := w.openMap()
	w.key("subject").string(clip(subject, maxSubjectBytes))
	w.key("reason").string(clip(reason, maxReasonBytes))
	w.closeMap(message)
	return w.message()
}

// DecodeEvent reads what AppendEvent writes.
func DecodeEvent(body []byte) (subject, reason string, err error) {
	r, err := newReader(body, maxOutputBytes)
	if err != nil {
		return "", "", err
	}
	for key := range r.fields("message") {
		switch string(key) {
		case "subject":
			subject = r.string("subject")
		case "reason":
			reason = r.string("reason")
		default:
			r.skip()
		}
	}
	return subject, reason, r.finish()
}
