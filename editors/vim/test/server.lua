-- Run from the repository's root, with optlang on the PATH: Neovim attaches to the server, follows an edit and
-- goes to a definition.
local function diagnostics_become(count)
  local arrived = vim.wait(30000, function() return #vim.diagnostic.get(0) == count end)
  assert(arrived, "expected " .. count .. " diagnostics, got " .. vim.inspect(vim.diagnostic.get(0)))
  return vim.diagnostic.get(0)
end

local ok, failure = pcall(function()
  vim.opt.runtimepath:prepend("editors/vim")
  vim.cmd("filetype plugin on")
  -- The set-up lines are the manual's own.
  local manual = table.concat(vim.fn.readfile("editors/README.md"), "\n")
  assert(loadstring(manual:match("```lua\n(.-)```")))()

  local file, line = vim.fn.tempname() .. ".mdl", "minimize größe: '😀' & y;"
  vim.fn.writefile({ "var x >= 0;", line }, file)
  vim.cmd("edit " .. vim.fn.fnameescape(file))
  local first = diagnostics_become(1)[1]
  assert(first.message:find("`y` is not declared", 1, true), first.message)
  assert(first.lnum == 1 and first.col == line:find("y") - 1, vim.inspect(first))

  vim.api.nvim_buf_set_lines(0, 1, 2, true, { "import finance;", "minimize größe: annuity(0.1, 10) * x;" })
  diagnostics_become(0)

  vim.api.nvim_win_set_cursor(0, { 3, 20 })
  vim.lsp.buf.definition()
  local arrived = vim.wait(30000, function() return vim.startswith(vim.api.nvim_get_current_line(), "def annuity(") end)
  assert(arrived, "the definition in the standard library did not open")
end)
io.stdout:write(ok and "Neovim receives the server's diagnostics" or tostring(failure), "\n")
vim.cmd(ok and "qall!" or "cquit!")
