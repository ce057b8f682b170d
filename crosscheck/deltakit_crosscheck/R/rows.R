# The station rows, and the rules for thin data.

read_stations <- function(path, options) {
  stations <- utils::read.csv(
    path,
    colClasses = "character", na.strings = "", encoding = "UTF-8", check.names = FALSE
  )
  for (name in names(stations)) {
    levels <- unlist(options$factors[[name]])
    stations[[name]] <- if (is.null(levels)) {
      as.numeric(stations[[name]])
    } else {
      factor(stations[[name]], levels)
    }
  }
  # A blank catch is a presence of unknown size.
  stations$present <- is.na(stations$catch) | stations$catch > 0
  stations$cpue <- stations$catch / stations$exposure
  stations
}

drop_thin_levels <- function(stations, factors, min_positives) {
  repeat {
    thin <- rep(FALSE, nrow(stations))
    for (name in setdiff(factors, "year")) {
      positives <- stats::ave(as.numeric(stations$present), stations[[name]], FUN = sum)
      thin <- thin | positives < min_positives
    }
    if (!any(thin)) {
      return(stations)
    }
    stations <- stations[!thin, ]
  }
}

# The rows of one submodel, with its response as `y`.
submodel_rows <- function(stations, family) {
  share <- stats::ave(as.numeric(stations$present), stations$year)
  sized <- stations$present & !is.na(stations$cpue)
  stations$y <- switch(family,
    binomial = as.numeric(stations$present),
    lognormal = log(stations$cpue),
    gamma = stations$cpue,
    "negative-binomial" = stations$catch
  )
  keep <- switch(family,
    binomial = share > 0 & share < 1,
    "negative-binomial" = share > 0,
    sized
  )
  rows <- stations[keep, ]
  rows[] <- lapply(rows, function(x) if (is.factor(x)) numbered_contrasts(x) else x)
  rows
}

# Treatment contrasts among the levels that occur. A column is named like season[2], by its level's
# place among all levels, so that no label can make two names alike.
numbered_contrasts <- function(x) {
  used <- droplevels(x)
  if (nlevels(used) > 1) {
    coding <- stats::contr.treatment(levels(used))
    colnames(coding) <- paste0("[", match(levels(used)[-1], levels(x)), "]")
    stats::contrasts(used) <- coding
  }
  used
}
