"""The priors student-t, smooth-lp and gmep."""
