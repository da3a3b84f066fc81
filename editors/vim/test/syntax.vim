" Run from the repository's root, in Vim or Neovim. A failure gives exit code 1.
set encoding=utf-8 hidden noswapfile runtimepath^=editors/vim
filetype plugin indent on
syntax on

function! s:Group(line, column) abort
  return synIDattr(synID(a:line, a:column, 0), 'name')
endfunction

function! s:Buffer(lines) abort
  enew
  call setline(1, a:lines)
  set filetype=optlang
endfunction

" Each case is a text, a piece of its last line, and that piece's group.
function! s:TestGroups() abort
  for [l:text, l:piece, l:group] in [
        \ ['var größe >= 0;', 'größe', 'optlangName'],
        \ ['var x integer;', 'integer', 'optlangAttribute'],
        \ ['s.t. limit: x <= 1;', 's.t.', 'optlangDeclaration'],
        \ ['set S := 1..n;', '..', 'optlangOperator'],
        \ ['param p := 2.5e-3;', '2.5e-3', 'optlangNumber'],
        \ ['param p := sum {i in I} 1;', 'sum', 'optlangIteration'],
        \ ['param p := max(1, 2);', 'max', 'optlangFunction'],
        \ ['param p := prod[1];', 'prod', ''],
        \ ['param p := 2 * option;', 'option', ''],
        \ ['if done then solve;', 'solve', 'optlangCommand'],
        \ ['display x[1].lb;', 'lb', 'optlangSuffix'],
        \ ["printf 'a # b';", '# b', 'optlangString'],
        \ ["/* one\nvar x; */", 'var x', 'optlangComment'],
        \ ["data;\nset S := in-1;", 'in-1', 'optlangLabel'],
        \ ["data;\nparam p := a -1.5;", '-1.5', 'optlangValue'],
        \ ["data;\nset S := a;\nsolve;", 'solve', 'optlangCommand']]
    call s:Buffer(split(l:text, "\n"))
    let l:column = stridx(getline('$'), l:piece) + 1
    call assert_equal(l:group, s:Group(line('$'), l:column), l:text)
    call assert_equal(l:group, s:Group(line('$'), l:column + len(l:piece) - 1), l:text)
  endfor
endfunction

function! s:TestShippedModels() abort
  let l:files = glob('models/**/*.mdl', 0, 1) + glob('stdlib/*.mdl', 0, 1)
  call assert_notequal([], l:files)
  for l:file in l:files
    execute 'edit' fnameescape(l:file)
    call assert_equal('optlang', &filetype, l:file)
    for l:line in range(1, line('$'))
      if getline(l:line) =~# '^#'
        call assert_equal('optlangComment', s:Group(l:line, 1), l:file . ':' . l:line)
      elseif getline(l:line) =~# '^\%(set\|param\|var\|def\|minimize\|maximize\|subject to\) '
        call assert_equal('optlangDeclaration', s:Group(l:line, 1), l:file . ':' . l:line)
      endif
    endfor
  endfor
endfunction

function! s:TestIndent() abort
  let l:tidy = [
        \ 'minimize cost:  # all of it;',
        \ '    sum {i in I} (',
        \ '        x[i]',
        \ '        + y[i]',
        \ '    )',
        \ '    + z;',
        \ 'for {i in I} {',
        \ '    if i > 1 then {',
        \ '        printf "{";',
        \ '    } else {',
        \ '        let z :=',
        \ '            1;',
        \ '    }',
        \ '    solve;',
        \ '}',
        \ 'display z;']
  call s:Buffer(map(copy(l:tidy), {_, line -> trim(line)}))
  silent normal! gg=G
  call assert_equal(l:tidy, getline(1, '$'))
endfunction

try
  call s:TestGroups()
  call s:TestShippedModels()
  call s:TestIndent()
catch
  call add(v:errors, v:throwpoint . ': ' . v:exception)
endtry
call writefile(empty(v:errors) ? ['the Vim files work'] : v:errors, '/dev/stdout', 'a')
execute empty(v:errors) ? 'qall!' : 'cquit!'
