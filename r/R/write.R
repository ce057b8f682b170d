# Data frames and settings, written so that nothing changes on the way.

write_utf8 <- function(lines, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  writeLines(enc2utf8(lines), connection, useBytes = TRUE)
}

as_text <- function(x, name) {
  text <- if (inherits(x, "integer64") || is.factor(x) || is.character(x) || is.logical(x)) {
    as.character(x)
  } else if (inherits(x, "Date")) {
    format(x, "%Y-%m-%d")
  } else if (inherits(x, "POSIXt")) {
    format(x, "%Y-%m-%d %H:%M:%S")
  } else if (inherits(x, "hms")) {
    format(.POSIXct(as.numeric(x), "UTC"), "%H:%M:%S")
  } else if (is.numeric(x) && is.null(dim(x))) {
    number_text(as.numeric(x))
  } else {
    dk_stop(
      sprintf("Column '%s' is a %s. Convert it to numbers or text.", name, class(x)[1]),
      "deltakit_cannot_run"
    )
  }
  ifelse(is.na(x), "", text)
}

# Whole numbers in full, so that an id is never written as 1e+05. Past 2^53 a double has already
# lost digits, and the exponent lets validation say so.
number_text <- function(x) {
  short <- sprintf("%.15g", x)
  exact <- ifelse(suppressWarnings(as.numeric(short)) == x, short, sprintf("%.17g", x))
  whole <- ifelse(abs(x) < 2^53, sprintf("%.0f", x), sprintf("%.16e", x))
  ifelse(x == round(x), whole, exact)
}

write_table <- function(table, path) {
  if (!is.data.frame(table)) {
    dk_stop(sprintf("%s must be a data frame.", sub("[.]csv$", "", basename(path))), "deltakit_cannot_run")
  }
  quote <- function(x) sprintf("\"%s\"", gsub("\"", "\"\"", enc2utf8(x), fixed = TRUE))
  cells <- Map(function(x, name) quote(as_text(x, name)), table, names(table))
  rows <- do.call(paste, c(unname(cells), sep = ","))
  write_utf8(c(paste(quote(names(table)), collapse = ","), rows), path)
}

# Writes the tables with a descriptor that says which columns are text, and that only a blank is
# missing. So a level named "NA" stays a level, and a factor of numbers stays a factor.
write_survey <- function(tables, folder) {
  resources <- Map(function(table, name) {
    write_table(table, file.path(folder, paste0(name, ".csv")))
    fields <- Map(function(x, column) {
      list(name = column, type = if (is.numeric(x) && !inherits(x, "integer64")) "number" else "string")
    }, table, names(table))
    list(
      name = name, path = paste0(name, ".csv"), encoding = "utf-8", dialect = list(delimiter = ","),
      schema = list(fields = unname(fields), missingValues = list(""))
    )
  }, tables, names(tables))
  descriptor <- jsonlite::toJSON(list(resources = unname(resources)), auto_unbox = TRUE)
  write_utf8(descriptor, file.path(folder, "datapackage.json"))
}

toml_string <- function(x) {
  vapply(as.character(x), function(text) as.character(jsonlite::toJSON(text, auto_unbox = TRUE)), "")
}

toml_value <- function(x) {
  if (!is.null(names(x))) {
    x <- Filter(Negate(is.null), as.list(x))
    return(sprintf("{%s}", paste(toml_string(names(x)), vapply(x, toml_value, ""), sep = " = ", collapse = ", ")))
  }
  if (anyNA(x)) dk_stop("A setting is NA. Give it a value, or leave it out.", "deltakit_cannot_run")
  items <- if (is.list(x)) {
    vapply(x, toml_value, "")
  } else if (is.logical(x)) {
    tolower(x)
  } else if (is.numeric(x)) {
    number_text(x)
  } else {
    toml_string(x)
  }
  if (length(x) == 1 && !is.list(x)) items else sprintf("[%s]", paste(items, collapse = ", "))
}

write_analysis <- function(analysis, folder) {
  write_survey(analysis$tables, folder)
  settings <- Filter(length, analysis$settings)
  write_utf8(paste(names(settings), "=", vapply(settings, toml_value, "")), file.path(folder, "analysis.toml"))
}
