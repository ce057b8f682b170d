dk_validate <- function(stations, catch = NULL, lengths = NULL, strata = NULL, profile = NULL,
                        strict = FALSE, missing = NULL) {
  flags <- c(
    if (strict) "--strict",
    sprintf("--profile=%s", normalizePath(as.character(profile), mustWork = FALSE)),
    sprintf("--missing=%s", as.character(missing))
  )
  report <- in_scratch_folder(function(folder) {
    if (is.character(stations)) {
      return(run_command(c("validate", normalizePath(stations, mustWork = FALSE), flags), folder))
    }
    tables <- list(stations = stations, catch = catch, lengths = lengths, strata = strata)
    write_survey(Filter(Negate(is.null), tables), folder)
    run_command(c("validate", ".", flags), folder)
  })
  names <- c("severity", "rule", "file", "line", "column", "value", "message", "remedy")
  findings <- as.data.frame(lapply(stats::setNames(nm = names), function(name) {
    as.character(report$findings[[name]])
  }))
  findings$line <- as.integer(findings$line)
  if (!is.character(stations)) findings$row <- ifelse(findings$line > 1, findings$line - 1L, NA_integer_)
  as_result(findings, "dk_findings", valid = report$valid, notes = as.character(report$notes))
}

print.dk_findings <- function(x, examples = 3, ...) {
  for (rule in unique(x$rule)) {
    own <- x[x$rule == rule, ]
    shown <- utils::head(own, examples)
    place <- if (is.null(shown$row)) paste("line", shown$line) else paste("row", shown$row)
    place <- sub(", (line|row) NA$", "", paste0(shown$file, ", ", place))
    cat(sprintf("%s %s (%d)\n", own$severity[1], rule, nrow(own)))
    writeLines(c(sprintf("  %s: %s", place, shown$message), paste("  Remedy:", own$remedy[1])))
  }
  writeLines(sprintf("Note: %s", attr(x, "notes")))
  cat(sprintf(
    "%s: %d errors, %d warnings.\n", if (attr(x, "valid")) "Valid" else "Not valid",
    sum(x$severity == "error"), sum(x$severity == "warning")
  ))
  invisible(x)
}

summary.dk_findings <- function(object, ...) {
  rules <- unique(object[c("severity", "rule")])
  rules$findings <- as.vector(table(object$rule)[rules$rule])
  rownames(rules) <- NULL
  rules
}

plot.dk_findings <- function(x, ...) {
  rules <- summary(x)
  if (nrow(rules) == 0) {
    graphics::plot.new()
    graphics::text(0.5, 0.5, "No findings")
  } else {
    graphics::dotchart(rules$findings, rules$rule, xlim = c(0, max(rules$findings)), xlab = "Findings", pch = 16, ...)
  }
  invisible(x)
}
