-- The largest inputs that are accepted. Anything larger is refused before memory is taken for it.

---@type table<string, integer>
return {
  states = 100000,
  delays = 1000000, -- A delay without `of` counts once per state.
  events = 100000,
  times = 10000000, -- In `jumps`, or in the `at` of one event.
  degree = 1000, -- Of a polynomial kernel.
  nodes = 1000, -- Of a Gauss rule.
  points = 10000000, -- Output times.
  values = 100000000, -- Output times multiplied by states.
  combinations = 1000000000, -- Points of a sweep.
  jobs = 1024,
  steps = 1000000000000,
  bins = 100000, -- Of a histogram kernel.
  file_bytes = 64 * 1024 * 1024, -- Of a data file.
  data_cells = 10000000,
  free_parameters = 200,
  analysed_states = 200, -- For equilibria and characteristic roots.
  analysed_delays = 2000,
  roots = 1000,
}
