"""The priors student-t, smooth-lp, total-variation and gmep."""
