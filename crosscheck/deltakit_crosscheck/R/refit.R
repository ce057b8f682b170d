# The whole refit: a folder with station_rows.csv and options.json in, every stage's figures out.

refit <- function(folder) {
  options <- jsonlite::read_json(file.path(folder, "options.json"))
  sampled <- read_stations(file.path(folder, "station_rows.csv"), options)
  stations <- drop_thin_levels(sampled, names(options$factors), options$min_positives)
  by_year <- function(x, f, ...) as.vector(tapply(x, stations$year, f, ...))

  sampled_by_year <- tabulate(sampled$year, nlevels(sampled$year))
  blank <- ifelse(sampled_by_year > 0, 1, NA)
  counts <- data.frame(
    year = levels(sampled$year),
    n_sampled = sampled_by_year * blank,
    n = by_year(stations$present, length, default = 0) * blank,
    n_positive = by_year(stations$present, sum, default = 0) * blank,
    nominal = by_year(stations$cpue, mean, na.rm = TRUE)
  )
  presence <- refit_submodel(stations, options$presence)
  positive <- refit_submodel(stations, options$positive)
  frequency <- by_year(stations$present, mean)
  index <- cbind(counts, combine(presence$means, positive$means, frequency, options))
  barren <- !as.vector(tapply(sampled$present, sampled$year, any))
  index$index[which(barren | frequency == 0)] <- 0
  list(r_version = R.version.string, index = index, presence = presence, positive = positive)
}

refit_submodel <- function(stations, spec) {
  years <- levels(stations$year)
  rows <- if (!is.null(spec)) submodel_rows(stations, spec$family)
  if (NROW(rows) == 0) {
    return(list(means = data.frame(year = years, mean = NA_real_, variance = NA_real_)))
  }
  fit <- fit_submodel(rows, spec)
  means <- year_means(fit)
  list(
    n = nrow(rows),
    coefficients = as.list(fit$beta),
    # Which of several aliased columns is dropped is arbitrary, but X beta is not.
    fixed_part = if (ncol(fit$x) < ncol(fit$full)) as.vector(fit$x %*% fit$beta),
    deviance = submodel_deviance(fit),
    sigma2 = as.list(fit$sigma2),
    phi = if (is.null(fit$theta)) fit$phi else 1 / fit$theta,
    too_large = anyNA(means$variance),
    means = means[match(years, means$year), ]
  )
}

required_packages <- c("jsonlite", "lme4", "emmeans", "pbkrtest", "MASS", "Matrix")

# Writes the figures to refit.json in the same folder.
refit_to_json <- function(folder) {
  absent <- required_packages[!nzchar(vapply(required_packages, function(p) system.file(package = p), ""))]
  if (length(absent) > 0) {
    stop("R lacks packages. In R, run: install.packages(", deparse(absent), ")", call. = FALSE)
  }
  figures <- refit(folder)
  jsonlite::write_json(
    figures, file.path(folder, "refit.json"),
    dataframe = "columns", digits = NA, na = "null", null = "null", auto_unbox = TRUE
  )
  invisible(figures)
}
