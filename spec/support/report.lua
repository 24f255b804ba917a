-- Busted's plain report, closed by "N passed, N failed". A run without tests fails, unless
-- it is one part of a parallel run.
return function(options)
  local busted = require "busted"
  local handler = require "busted.outputHandlers.plainTerminal"(options)

  busted.subscribe({ "exit" }, function()
    local failed = handler.failuresCount + handler.errorsCount
    local skipped = handler.pendingsCount > 0 and (", %d skipped"):format(handler.pendingsCount)
    print(("\n%d passed, %d failed%s"):format(handler.successesCount, failed, skipped or ""))
    if handler.successesCount == 0 and not os.getenv "POLYDDE_PART" then
      os.exit(1, true)
    end
    return nil, true
  end)

  return handler
end
