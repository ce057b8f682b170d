dk_index <- function(stations, catch = NULL, species = NULL, response = "count",
                     presence = NULL, positive = ~year, lengths = NULL, strata = NULL, ...,
                     out = NULL) {
  tables <- Filter(Negate(is.null), list(stations = stations, catch = catch, lengths = lengths, strata = strata))
  files <- as.list(stats::setNames(paste0(names(tables), ".csv"), names(tables)))
  if (is.null(catch)) names(files)[1] <- "table"
  options <- list(...)
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    dk_stop("Every further option needs a name, as in covariance = \"none\".", "deltakit_cannot_run")
  }
  years <- options[["years"]]
  if (length(years) > 2 && all(diff(years) == 1)) options$years <- range(years)
  in_data <- names(options) %in% c("years", "effort", "per", "unit", "keep", "require", "classes")
  on_top <- names(options) %in% c("title", "derive", "stage", "report", "read")
  settings <- c(options[on_top], list(
    format = 1,
    data = c(files, list(species = as.list(unname(species)), response = response), options[in_data]),
    presence = as_submodel(presence),
    positive = as_submodel(positive),
    index = options[!in_data & !on_top]
  ))
  analysis <- list(tables = tables, settings = settings)

  if (!is.null(out)) dir.create(out, showWarnings = FALSE, recursive = TRUE)
  where <- if (is.null(out)) "--no-report" else c("--out", normalizePath(out))
  results <- run_analysis(analysis, function(folder) c("index", "analysis.toml", where))
  for (text in results$warnings) warning(warningCondition(text, class = "deltakit_warning"))
  figures <- names(Filter(is.logical, results$index))
  as_result(results$index, "dk_index", figures, results = results, analysis = analysis)
}

run_analysis <- function(analysis, arguments) {
  in_scratch_folder(function(folder) {
    write_analysis(analysis, folder)
    run_command(arguments(folder), folder)
  })
}

print.dk_index <- function(x, digits = 4, ...) {
  results <- attr(x, "results")
  cat(results$title, "\nIndex in ", results$unit, "\n\n", sep = "")
  shown <- intersect(c("year", "n", "n_positive", "nominal", "index", "cv", "lower", "upper"), names(x))
  print(x[shown], digits = digits, row.names = FALSE, ...)
  writeLines(c(
    sprintf("Left out: %d (%s)", results$left_out$count, results$left_out$reason),
    sprintf("Note: %s", results$notes)
  ))
  invisible(x)
}

summary.dk_index <- function(object, ...) {
  parts <- c("title", "presence", "positive", "left_out", "design_based", "notes", "warnings")
  structure(attr(object, "results")[parts], class = "summary.dk_index")
}

print.summary.dk_index <- function(x, digits = 4, ...) {
  cat(x$title, "\n", sep = "")
  for (part in c("presence", "positive")) {
    model <- x[[part]]
    if (is.null(model$type3)) next
    terms <- paste(c(model$fixed, sprintf("(1 | %s)", model$random)), collapse = " + ")
    cat(sprintf("\n%s (%s): ~ %s\n", part, model$family, terms))
    print(model$type3[c("term", "num_df", "den_df", "chi_square", "f_value", "p_f")], digits = digits, row.names = FALSE)
    print(model$variance_components, digits = digits, row.names = FALSE)
    cat(sprintf("AIC %.1f, BIC %.1f\n", model$fit_statistics$aic, model$fit_statistics$bic))
  }
  writeLines(c(sprintf("Warning: %s", x$warnings), sprintf("Note: %s", x$notes)))
  invisible(x)
}

plot.dk_index <- function(x, xlab = "Year", ylab = attr(x, "results")$unit, ylim = NULL, ...) {
  if (is.null(ylim)) ylim <- c(0, 1.15 * max(x$upper, x$index, x$nominal, na.rm = TRUE))
  plot(x$year, x$index, type = "n", xlab = xlab, ylab = ylab, ylim = ylim, ...)
  graphics::segments(x$year, x$lower, x$year, x$upper, col = "grey75", lwd = 4)
  two_series(x$year, x$index, x$nominal, c("Index", "Nominal"))
  invisible(x)
}

two_series <- function(year, first, second, labels) {
  every <- seq(min(year), max(year))
  graphics::lines(every, first[match(every, year)], type = "o", pch = 16)
  graphics::lines(every, second[match(every, year)], type = "o", pch = 0, lty = 2, col = "grey40")
  graphics::legend("top", labels, pch = c(16, 0), lty = 1:2, horiz = TRUE, bty = "n")
}
