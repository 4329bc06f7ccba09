-- Mends a typo, follows the name, renames it and formats the file; then prints what it saw.

local seen = {}

local function wait_for_marks(count)
  vim.wait(60000, function() return #vim.diagnostic.get(0) == count end, 10)
  return vim.diagnostic.get(0)
end

local function ask(method, extra)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), extra or {})
  local _, answer = next(vim.lsp.buf_request_sync(0, method, params, 60000))
  return answer.result
end

local mark = wait_for_marks(1)[1]
seen.marked = vim.fn.getline(mark.lnum + 1):sub(mark.col + 1, mark.end_col)
vim.cmd("normal! G$x")
seen.marks_after_typing = #wait_for_marks(0)
seen.definition = vim.fn.fnamemodify(vim.uri_to_fname(ask("textDocument/definition")[1].uri), ":t")
vim.lsp.util.apply_workspace_edit(ask("textDocument/rename", { newName = "mug" }), "utf-16")
local edits = ask("textDocument/formatting", { options = { tabSize = 4, insertSpaces = true } })
vim.lsp.util.apply_text_edits(edits, vim.api.nvim_get_current_buf(), "utf-16")
seen.lines = vim.fn.getline(1, "$")
io.stdout:write(vim.json.encode(seen))
