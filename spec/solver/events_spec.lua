local polydde = require "polydde"

local function times_of(solution)
  local times = {}
  for k, event in ipairs(solution.events) do
    times[k] = event.t
  end
  return times
end

local function assert_times(expected, solution, tolerance)
  local times = times_of(solution)
  assert.equal(#expected, #times)
  for k, t in ipairs(expected) do
    assert.near(t, times[k], tolerance)
  end
end

--- Dropped from 1 above the floor under gravity 2: it lands at t = 1 with speed 2.
local function ball(floor, restitution, finish)
  return polydde.model {
    states = { "height", "speed" },
    history = { floor + 1, 0 },
    rhs = function(_, y)
      return y.speed, -2
    end,
    events = {
      {
        when = function(_, y)
          return y.height - floor
        end,
        apply = function(_, y)
          y.speed = -restitution * y.speed
        end,
      },
    },
    tspan = { 0, finish },
  }
end

--- x = sin t
local function wave(events)
  return polydde.model {
    states = { "x", "v" },
    history = { 0, 1 },
    delays = { past = { of = "x", lag = 1 } },
    rhs = function(_, y)
      return y.v, -y.x
    end,
    events = events,
    tspan = { 0, 10 },
  }
end

local function level(value, direction)
  return {
    direction = direction,
    when = function(_, y)
      return y.x - value
    end,
  }
end

local function dosed(times, lag)
  return polydde.model {
    states = { "drug", "effect" },
    history = { 0, 0 },
    delays = { past = { of = "drug", lag = lag } },
    rhs = function(_, y, z)
      return -y.drug, z.past - y.effect
    end,
    events = {
      {
        at = times,
        apply = function(_, y)
          y.drug = y.drug + 1
        end,
      },
    },
    tspan = { 0, 3 },
  }
end

for _, integrator in ipairs { "auto", "dp5", "radau5" } do
  local tight = { integrator = integrator, rtol = 1e-10, atol = 1e-12 }
  local pi = math.pi

  describe("a zero crossing, with " .. integrator .. ",", function()
    it("fires in its direction, and not at the start", function()
      assert_times({ pi, 2 * pi, 3 * pi }, wave { level(0) }:solve(tight), 1e-8)
      assert_times({ 2 * pi }, wave { level(0, 1) }:solve(tight), 1e-8)
      assert_times({ pi, 3 * pi }, wave { level(0, -1) }:solve(tight), 1e-8)
    end)

    it("fires for each of two events with one condition", function()
      local solution = wave { level(0, 1), level(0, 1) }:solve(tight)
      assert_times({ 2 * pi, 2 * pi }, solution, 1e-8)
    end)

    it("is found when the function only just passes zero", function()
      local gap = math.acos(1 - 1e-6)
      local expected = { pi / 2 - gap, pi / 2 + gap, 2.5 * pi - gap, 2.5 * pi + gap }
      assert_times(expected, wave { level(1 - 1e-6) }:solve(tight), 1e-5)
    end)

    it("may read a delay, and stop the run", function()
      local event = {
        stop = true,
        when = function(_, _, z)
          return z.past - 0.5
        end,
      }
      local solution = wave { event }:solve(tight)
      assert_times({ 1 + pi / 6 }, solution, 1e-8)
      assert.has_error(function()
        solution(2)
      end)
    end)

    it("fires once for a function that jumps through zero", function()
      local event = {
        when = function(_, y)
          return y.x > 0.5 and 1 or -1
        end,
      }
      local expected = { pi / 6, 5 * pi / 6, 13 * pi / 6, 17 * pi / 6 }
      assert_times(expected, wave { event }:solve(tight), 1e-8)
    end)

    it("does not fire again just after its own event", function()
      for _, floor in ipairs { 0, 1000 } do
        assert_times({ 1, 2, 2.5, 2.75, 2.875 }, ball(floor, 0.5, 2.9):solve(tight), 1e-9)
      end
    end)

    it("that piles up is an error with the time", function()
      for _, floor in ipairs { 0, 1, 1000 } do
        for _, restitution in ipairs { 0.05, 0.5, 0.95 } do
          local model = ball(floor, restitution, 100)
          local ok, cause = pcall(model.solve, model, tight)
          assert.is_false(ok)
          assert.equal("events_pile_up", cause.code)
          assert.near((1 + restitution) / (1 - restitution), cause.t, 1e-2)
        end
      end
    end)
  end)

  describe("a timed event, with " .. integrator .. ",", function()
    it("fires at the ends of the span and beside breakpoints", function()
      local times = { 0, 0.1, 0.3, 0.1 + 0.2, 0.4 - 1e-15, 0.5 + 1e-13, 3 }
      local solution = dosed(times, 0.1):solve(tight)
      assert_times(times, solution, 0)
      local drug, effect = 0, 0
      for _, t in ipairs(times) do
        local felt = math.max(2.9 - t, 0)
        drug, effect = drug + math.exp(t - 3), effect + felt * math.exp(-felt)
      end
      assert.near(drug, solution(3).drug, 1e-9)
      assert.near(effect, solution(3).effect, 1e-9)
    end)

    it("gives the same bits whatever the output times", function()
      local model = dosed({ 0.5, 1.25 }, 0.3)
      local whole = model:solve { integrator = integrator }
      for _, at in ipairs { { 3 }, { 0.5, 0.8, 1.25, 1.2500001, 3 }, 1001 } do
        local kept = model:solve { integrator = integrator, at = at }:sample()
        assert.same(whole:sample(kept.t), kept)
      end
    end)
  end)
end

describe("a run that keeps only some times", function()
  it("gives the same bits after forgetting its old history", function()
    local model = polydde.model {
      states = { "x" },
      history = { x = 1.2 },
      delays = {
        fixed = { of = "x", lag = 17 },
        moving = {
          of = "x",
          max_lag = 30,
          lag = function(t)
            return 20 + 10 * math.sin(t / 50)
          end,
        },
      },
      rhs = function(_, y, z)
        return 0.2 * z.fixed / (1 + z.moving ^ 10) - 0.1 * y.x
      end,
      tspan = { 0, 5000 },
    }
    assert.same(model:solve():sample(11), model:solve { at = 11 }:sample())
  end)
end)

describe("a zero crossing", function()
  local function watched(history, rhs, event, finish)
    return polydde.model {
      states = #history,
      history = history,
      rhs = rhs,
      events = { event },
      tspan = { 0, finish },
    }
  end

  for _, integrator in ipairs { "bs23", "dp5", "vern6", "dop853", "radau5" } do
    it("is not invented by " .. integrator .. " where zero is left along a tangent", function()
      for power = 1, 10 do
        local function rhs(t)
          return t ^ power
        end
        local function when(_, y)
          return y[1]
        end
        local model = watched({ 0 }, rhs, { when = when }, 10)
        assert.same({}, model:solve({ integrator = integrator }).events)
      end
    end)
  end

  it("is found in the rocking suitcase, which starts at rest on its wheels", function()
    -- Example 8 of Shampine and Thompson's dde23 tutorial, with its reference times.
    local tilt, force = 0.248, 0.75
    local model = polydde.model {
      states = { "angle", "spin" },
      params = { side = 1 },
      history = { 0, 0 },
      delays = { past = { of = "angle", lag = 0.1 } },
      rhs = function(t, y, z, p)
        local push = force * math.sin(1.37 * t + math.asin(tilt / force))
        return y.spin, math.sin(y.angle) - p.side * tilt * math.cos(y.angle) - z.past + push
      end,
      events = {
        {
          when = function(_, y)
            return y.angle
          end,
          apply = function(_, y, p)
            p.side, y.angle, y.spin = -p.side, 0, 0.913 * y.spin
          end,
        },
      },
      tspan = { 0, 11 },
    }
    assert_times({ 4.516757, 9.751053 }, model:solve(), 1e-5)
  end)

  it("is found every day of a year in which the state barely moves", function()
    local days = {}
    for day = 1, 365 do
      days[day] = day - 0.75
    end
    local function when(t)
      return math.sin(2 * math.pi * (t - 0.25))
    end
    local function rhs(_, y)
      return -1e-3 * y[1]
    end
    assert_times(days, watched({ 1 }, rhs, { when = when, direction = 1 }, 365):solve(), 1e-9)
  end)

  it("is found where the function comes to rest on zero", function()
    local function when(_, y)
      return math.max(y[1], 0)
    end
    local function rhs()
      return -1
    end
    assert_times({ 1 }, watched({ 1 }, rhs, { when = when }, 5):solve(), 1e-12)
  end)

  it("piles up when a rebound is lost in rounding", function()
    for _, floor in ipairs { 0, 1 } do
      for _, restitution in ipairs { 1e-3, 1e-5 } do
        local model = ball(floor, restitution, 20)
        assert.equal("events_pile_up", select(2, pcall(model.solve, model)).code)
      end
    end
  end)
end)
