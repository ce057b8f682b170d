survey <- local({
  set.seed(1)
  n <- 360
  stations <- data.frame(
    station_id = sprintf("2003030030010%04d", seq_len(n)),
    date = as.Date(sprintf("%d-04-03", rep(2001:2006, each = 60))),
    region = factor(rep(c("NA", "NW", "C\u00f4te \"sud\""), length.out = n)),
    district = factor(rep(c(1, 2, 6, 10), length.out = n)),
    depth = stats::runif(n, 10, 90)
  )
  cell <- stats::rnorm(18, sd = 0.4)[interaction(stations$date, stations$region)]
  stations$cpue <- stats::rbinom(n, 1, stats::plogis(cell)) * stats::rlnorm(n, cell)
  stations
})
