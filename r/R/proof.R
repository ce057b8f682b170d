# The cross-check, and comparison with a published table.

analysis_of <- function(x) {
  if (!inherits(x, "dk_index")) dk_stop("x must be a whole result of dk_index().", "deltakit_cannot_run")
  attr(x, "analysis")
}

dk_crosscheck <- function(x) {
  # This R is known to work, so there is no reason to embed another in Python.
  report <- run_analysis(analysis_of(x), function(folder) c("crosscheck", "analysis.toml", "--rscript"))
  as_result(
    report$stages, "dk_crosscheck", "difference",
    agrees = report$agrees, verdict = report$verdict, unchecked = report$unchecked
  )
}

dk_compare <- function(x, table, rtol = 0, scaled = FALSE) {
  report <- run_analysis(analysis_of(x), function(folder) {
    if (is.data.frame(table)) {
      write_table(table, file.path(folder, "published.csv"))
    }
    path <- if (is.data.frame(table)) c("published.csv", "--decimal=.") else normalizePath(table, mustWork = FALSE)
    c("compare", "analysis.toml", path, "--rtol", number_text(rtol), if (scaled) "--scaled")
  })
  as_result(
    report$cells, "dk_comparison", c("ours", "theirs"),
    matches = report$matches, verdict = report$verdict, diagnosis = unlist(report$diagnosis),
    notes = as.character(report$notes)
  )
}

print.dk_crosscheck <- function(x, ...) {
  print(summary(x), digits = 2, row.names = FALSE, ...)
  writeLines(c(sprintf("Unchecked: %s", attr(x, "unchecked")), attr(x, "verdict")))
  invisible(x)
}

summary.dk_crosscheck <- function(object, ...) object[c("stage", "status", "difference", "tolerance")]

plot.dk_crosscheck <- function(x, ...) {
  gap <- rev(log10(pmin(pmax(x$difference, 1e-16), 1)))
  graphics::dotchart(gap, rev(x$stage), xlim = c(-16, 0), pch = 16, xlab = "log10 relative difference (| tolerance)", ...)
  graphics::points(rev(log10(x$tolerance)), seq_along(gap), pch = "|")
  invisible(x)
}

print.dk_comparison <- function(x, ...) {
  print(summary(x), digits = 3, row.names = FALSE, ...)
  writeLines(c(attr(x, "diagnosis"), attr(x, "notes"), attr(x, "verdict")))
  invisible(x)
}

summary.dk_comparison <- function(object, ...) {
  do.call(rbind, lapply(unique(object$column), function(column) {
    own <- object[object$column == column, ]
    data.frame(column, years = nrow(own), differing = sum(!own$agrees), largest_gap = max(abs(own$ours - own$theirs)))
  }))
}

plot.dk_comparison <- function(x, xlab = "Year", ylab = "Index", ...) {
  own <- x[x$column == if ("index" %in% x$column) "index" else "scaled", ]
  top <- 1.15 * max(own$ours, own$theirs, na.rm = TRUE)
  plot(own$year, own$ours, type = "n", xlab = xlab, ylab = ylab, ylim = c(0, top), ...)
  two_series(own$year, own$ours, own$theirs, c("deltakit", "Published"))
  invisible(x)
}
