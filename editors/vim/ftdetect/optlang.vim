" Other programs use .mod, .run and .dat too, so those must look like a model.
function! s:LooksLikeModel() abort
  let l:statement = '^\s*\%(\%(set\|param\|var\|minimize\|maximize\|model\|solve\)\>.*\%(;\|:=\|{\)\|param\s*:\)'
  return match(getline(1, 200), '\C' . l:statement) >= 0
endfunction

autocmd BufNewFile,BufRead *.mdl set filetype=optlang
autocmd BufRead *.mod,*.run,*.dat if s:LooksLikeModel() | set filetype=optlang | endif
