-- A function in every cell is given only the states that it reads. Cell i is sin(t + i), and any
-- error in its delayed value drives it away from that.
local polydde = require "polydde"

local sin, cos = math.sin, math.cos
local CELLS = 70

---@param i integer
---@return integer
local function partner(i)
  return (7 * i + 3) % CELLS + 1
end

---@param delay_of fun(i: integer): table
---@param exact fun(t: number, i: integer, p: table): number What that delay is on the solution.
---@param changes? table
---@return polydde.Model
local function cells(delay_of, exact, changes)
  local delays = {}
  for i = 1, CELLS do
    delays[i] = delay_of(i)
  end
  local definition = {
    states = CELLS,
    params = { damping = 1, shift = 0 },
    history = function(t)
      local y = {}
      for i = 1, CELLS do
        y[i] = sin(t + i)
      end
      return y
    end,
    delays = delays,
    rhs = function(t, y, z, p)
      local slope = {}
      for i = 1, CELLS do
        slope[i] = cos(t + i) - p.damping * (y[i] - sin(t + i) - z[i] + exact(t, i, p))
      end
      return slope
    end,
    tspan = { 0, 4 },
  }
  for key, value in pairs(changes or {}) do
    definition[key] = value
  end
  return polydde.model(definition)
end

---@param model polydde.Model
---@param options? table
local function assert_exact(model, options)
  options = options or {}
  options.rtol = 1e-9
  local y = model:solve(options)(4)
  for i = 1, CELLS do
    assert.near(sin(4 + i), y[i], 1e-6)
  end
end

---@param i integer
---@return function
local function product(i)
  local j = partner(i)
  return function(_, y)
    return 0.3 * y[i] * y[j]
  end
end

describe("a function in every cell", function()
  for name, scale in pairs { ["a long lag"] = 1, ["a lag far below the step"] = 1e-4 } do
    for integrator, damping in pairs { vern6 = 1, radau5 = 1000 } do
      it(("is read after %s by %s"):format(name, integrator), function()
        local model = cells(function(i)
          return { of = product(i), lag = scale * (1 + i / CELLS) }
        end, function(t, i)
          local past = t - scale * (1 + i / CELLS)
          return 0.3 * sin(past + i) * sin(past + partner(i))
        end, { params = { damping = damping } })
        assert_exact(model, { integrator = integrator })
      end)
    end
  end

  it("is averaged by a kernel of its own", function()
    -- sin a sin b = (cos(a - b) - cos(a + b)) / 2, averaged over lags from 0.5 to `longest`.
    assert_exact(cells(function(i)
      return { of = product(i), kernel = polydde.kernel.uniform { min = 0.5, max = 1 + i / CELLS } }
    end, function(t, i)
      local j, longest = partner(i), 1 + i / CELLS
      local swing = sin(2 * (t - 0.5) + i + j) - sin(2 * (t - longest) + i + j)
      return 0.15 * (cos(i - j) - swing / (2 * (longest - 0.5)))
    end))
  end)

  it("gives a lag that depends on another cell", function()
    assert_exact(cells(function(i)
      local j = partner(i)
      local function lag(_, y)
        return 1 + 0.3 * y[j]
      end
      return { of = i, lag = lag }
    end, function(t, i)
      return sin(t - 1 - 0.3 * sin(t + partner(i)) + i)
    end))
  end)

  it("reads other states on another branch", function()
    assert_exact(cells(function(i)
      local j = partner(i)
      local function of(_, y)
        return 0.3 * (y[i] > 0 and y[i] * y[j] or y[i])
      end
      return { of = of, lag = 1 }
    end, function(t, i)
      local own = sin(t - 1 + i)
      return 0.3 * (own > 0 and own * sin(t - 1 + partner(i)) or own)
    end))
  end)

  it("reads other states after an event has changed a parameter", function()
    local function shift(_, _, p)
      p.shift = 5
    end
    assert_exact(cells(function(i)
      local function of(_, y, p)
        return 0.3 * y[(i + p.shift) % CELLS + 1]
      end
      return { of = of, lag = 1 }
    end, function(t, i)
      return 0.3 * sin(t - 1 + (t > 2.5 and (i + 5) % CELLS or i % CELLS) + 1)
    end, { events = { { at = 1.5, apply = shift } } }))
  end)

  it("has the whole state where its program leaves it to Lua", function()
    local model = cells(function(i)
      local function of(t, y)
        if i == 1 and t > 1 then
          error(("saw %.3f"):format(y[CELLS] - sin(t + CELLS) + 1))
        end
        return 0 * y[i]
      end
      return { of = of, lag = 1 }
    end, function()
      return 0
    end)
    assert.error_matches(function()
      model:solve { rtol = 1e-9 }
    end, "saw 1%.000")
  end)
end)

describe("a large model that keeps only some rows", function()
  it("forgets only the past that no lag reaches", function()
    local count, lag = 4000, math.pi / 2
    local solution = polydde
      .model({
        states = count,
        history = function(t)
          local y = {}
          for i = 1, count do
            y[i] = sin(t + i)
          end
          return y
        end,
        delays = { past = { lag = lag } },
        rhs = function(_, _, z)
          local slope = {}
          for i = 1, count do
            slope[i] = -z.past[i]
          end
          return slope
        end,
        tspan = { 0, 6 },
      })
      :solve { at = { 3 }, max_step = 0.02 }
    for _, t in ipairs { 3, 6 } do
      local y = solution(t)
      for i = 1, count, 97 do
        assert.near(sin(t + i), y[i], 1e-8)
      end
    end
  end)
end)
