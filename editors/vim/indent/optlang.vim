" Indents blocks, the contents of brackets, and the lines that continue a statement.
if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=OptlangIndent(v:lnum) indentkeys=o,O,0},0),0],!^F
let b:undo_indent = 'setlocal indentexpr< indentkeys<'

function! s:IsIn(groups, line, column) abort
  return synIDattr(synID(a:line, a:column, 0), 'name') =~# a:groups
endfunction

" A line without its strings and comments.
function! s:Code(line) abort
  let l:text = substitute(getline(a:line), '"[^"]*"\|''[^'']*''\|#.*\|/\*.\{-}\%(\*/\|$\)', {m -> m[0] =~# '^[#/]' ? '' : '_'}, 'g')
  let l:is_inside = s:IsIn('Comment', a:line, 1) && getline(a:line) !~# '^\%(#\|/\*\)'
  return l:is_inside ? '' : trim(l:text)
endfunction

" The nearest line above that has code, or 0.
function! s:Above(line) abort
  let l:line = prevnonblank(a:line - 1)
  while l:line > 0 && s:Code(l:line) ==# ''
    let l:line = prevnonblank(l:line - 1)
  endwhile
  return l:line
endfunction

function! s:StartsStatement(line) abort
  let l:above = s:Above(a:line)
  return l:above == 0 || s:Code(l:above) =~# ';$\|^}$\|^\%(for\|repeat\|if\|else\|}\).*{$'
endfunction

function! OptlangIndent(line) abort
  let l:above = s:Above(a:line)
  if s:IsIn('Comment', a:line, 1) && getline(a:line) !~# '^\%(#\|/\*\)'
    return -1
  elseif getline(a:line) =~# '^\s*[])}]'
    call cursor(a:line, 1)
    return indent(searchpair('[[({]', '', '[])}]', 'bnW', 's:IsIn("Comment\\|String", line("."), col("."))'))
  elseif l:above == 0
    return 0
  elseif s:Code(l:above) =~# '[[({]$'
    return indent(l:above) + shiftwidth()
  elseif !s:StartsStatement(a:line)
    return indent(l:above) + (s:StartsStatement(l:above) ? shiftwidth() : 0)
  endif
  while !s:StartsStatement(l:above) && s:Code(l:above) !~# '^}'
    let l:above = s:Above(l:above)
  endwhile
  return indent(l:above)
endfunction
