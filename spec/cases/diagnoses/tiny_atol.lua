-- Hepatitis B with an atol far below rounding, which must not make it crawl. Values: RADAR5.
local polydde = require "polydde"

return polydde.model {
  states = 10,
  history = { 2.9e-16, 0, 0, 0, 1e-18, 1e-19, 1e-18, 1e-18, 4.3e-22, 0.85e7 * 4.3e-22 / 0.043 },
  delays = { a = { lag = 0.6 }, b = { lag = 2 }, c = { lag = 3 } },
  rhs = function(_, y, z)
    local a, b, c = z.a, z.b, z.c
    local free, xi = 0.5e-12 - y[2] - y[3], 1 - y[3] / 0.5e-12
    local kill = 6.6e14 * y[2] * y[7]
    return 83 * y[2] + 5 * kill - 3e11 * y[1] * y[10] - 0.4 * y[1] - 2.5e7 * y[1] * free,
      2.3e9 * y[1] * free - kill - 0.052 * y[2],
      kill + 0.052 * y[2] - 0.15 * y[3],
      9.4e9 * 1e-15 * y[1] - 1.2 * y[4],
      2.7e16 * (2 * xi * a[4] * a[5] - y[4] * y[5]) - 5.3e27 * y[4] * y[5] * y[7] + 1e-18 - y[5],
      2.7e16 * (2 * xi * a[4] * a[6] - y[4] * y[6]) - 8e28 * y[4] * y[6] * y[8] + 1e-19 - y[6],
      5.3e33 * (16 * xi * b[4] * b[5] * b[7] - y[4] * y[5] * y[7])
        - 1.6e14 * y[2] * y[7]
        + 0.4 * (1e-18 - y[7]),
      8e32 * (16 * xi * b[4] * b[6] * b[8] - y[4] * y[6] * y[8]) + 0.1 * (1e-18 - y[8]),
      1.7e30 * 3 * xi * c[4] * c[6] * c[8] + 0.4 * (4.3e-22 - y[9]),
      0.85e7 * y[9] - 8.6e11 * y[10] * y[1] - 0.043 * y[10]
  end,
  tspan = { 0, 130 },
  options = { atol = 1e-40 },
}
