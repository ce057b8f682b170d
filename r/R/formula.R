# R formulas as the terms of a submodel. Nothing in a formula is evaluated.

dk_submodel <- function(formula, ...) {
  if (!inherits(formula, "formula") || length(formula) != 2) {
    dk_stop(
      "A submodel is a formula with no left side, such as ~ year + season. Name the catch in `response`.",
      "deltakit_cannot_run"
    )
  }
  refuse <- function(part) {
    dk_stop(sprintf(paste(
      "'%s' cannot be a model term. Use column names, interactions, and random intercepts such as",
      "(1 | year:region). Make a transformed column first."
    ), part), "deltakit_cannot_run")
  }
  if ("." %in% all.vars(formula)) refuse(".")
  expanded <- stats::terms(formula)
  if (!attr(expanded, "intercept")) refuse("- 1")
  if (!is.null(attr(expanded, "offset"))) refuse("offset()")

  columns <- function(term) {
    if (is.name(term)) {
      as.character(term)
    } else if (is.call(term) && identical(term[[1]], quote(`:`))) {
      paste(columns(term[[2]]), columns(term[[3]]), sep = ":")
    } else {
      refuse(deparse1(term))
    }
  }
  fixed <- random <- list()
  for (term in lapply(attr(expanded, "term.labels"), str2lang)) {
    if (is.call(term) && identical(term[[1]], quote(`|`))) {
      if (!identical(term[[2]], 1)) refuse(deparse1(term))
      groups <- attr(stats::terms(stats::as.formula(call("~", term[[3]]))), "term.labels")
      random <- c(random, lapply(lapply(groups, str2lang), columns))
    } else {
      fixed <- c(fixed, columns(term))
    }
  }
  structure(list(fixed = fixed, random = random, ...), class = "dk_submodel")
}

as_submodel <- function(x) {
  if (is.null(x)) NULL else unclass(if (inherits(x, "dk_submodel")) x else dk_submodel(x))
}
