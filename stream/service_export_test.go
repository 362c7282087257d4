package stream

// HoldTicks blocks the tick path until it is released, so that a backlog builds up.
func HoldTicks(s *Service) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	// Requote calls its argument with the book locked.
	go s.book.Requote(func(string) bool {
		select {
		case held <- struct{}{}:
		case <-released:
		}
		<-released
		return false
	})
	<-held
	return func() { close(released) }
}
