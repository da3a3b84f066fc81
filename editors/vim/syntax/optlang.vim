" Highlighting for optlang. Few keywords are reserved, so most count only where a statement starts.
if exists('b:current_syntax')
  finish
endif

let s:start = '\%(^\s*\|\%([;{}:]\|\<then\|\<else\)\@4<=\s*\)\zs'

syntax keyword optlangControl for repeat while until if then else break continue
syntax keyword optlangAttribute integer binary logical symbolic default dimen ordered circular reversed interval
syntax keyword optlangAttribute IN OUT INOUT
syntax keyword optlangConstant Infinity Integers Reals solve_status solve_bound solve_gap solve_nodes solve_seconds
syntax keyword optlangConstant solve_result solve_result_num solve_message _solve_time _solve_elapsed_time
syntax keyword optlangConstant _nvars _varname _var _ncons _conname _con _nobjs _objname _obj
syntax keyword optlangConstant _total_solve_time _total_solve_elapsed_time solve_exitcode to_come net_in net_out

syntax match optlangOperator ':=\|\.\.\|[-+*/^&<>=!~|]'
syntax match optlangWordOperator '\<\%(and\|or\|not\|in\|within\|by\|less\|div\|mod\)\>\[\@!'
syntax match optlangWordOperator '\<\%(union\|diff\|symdiff\|inter\|cross\)\>\[\@!'
syntax match optlangWordOperator '\<\%(complements\|atleast\|atmost\|exactly\|numberof\)\>\[\@!'
syntax match optlangAttribute '\%(^\s*\|,\s*\)\zs\%(coeff\|cover\|obj\|from\|to\)\ze\s\+[[:alpha:]_{]'
syntax match optlangIteration '\<\%(sum\|prod\|min\|max\|exists\|forall\|setof\|count\|alldiff\)\ze\s*{'
syntax match optlangNumber '\%(\<\d\+\%(\.\.\@!\d*\)\=\|\.\@1<!\.\d\+\)\%([eEdD][-+]\=\d\+\)\='
syntax match optlangSuffix '\%(\k\|]\)\@3<=\.\h\w*'
syntax match optlangConstant '\$\h\w*'

syntax match optlangFunction '\<\%(abs\|acos\|acosh\|asin\|asinh\|atan\|atan2\|atanh\|ceil\|cos\|cosh\|exp\|floor\)\ze\s*('
syntax match optlangFunction '\<\%(log\|log10\|max\|min\|precision\|round\|sin\|sinh\|sqrt\|tan\|tanh\|trunc\|char\)\ze\s*('
syntax match optlangFunction '\<\%(gmtime\|ichar\|length\|num\|sprintf\|str2time\|substr\|time\|time2str\|Beta\)\ze\s*('
syntax match optlangFunction '\<\%(Cauchy\|Exponential\|Gamma\|Irand224\|Normal\|Normal01\|Poisson\|Uniform\)\ze\s*('
syntax match optlangFunction '\<\%(Uniform01\|arity\|card\|first\|last\|member\|next\|nextw\|ord\|ord0\|prev\)\ze\s*('
syntax match optlangFunction '\<\%(prevw\)\ze\s*('

function! s:Statement(group, words, options) abort
  execute 'syntax match' a:group '/' . s:start . '\%(' . join(a:words, '\|') . '\)/' a:options
endfunction

function! s:Words(words) abort
  return map(split(a:words), {_, word -> word . '\>'})
endfunction

let s:named = 'nextgroup=optlangName skipwhite'
call s:Statement('optlangCommand', s:Words('check solve display print printf let fix unfix drop restore'), '')
call s:Statement('optlangCommand', s:Words('objective options option expand reset close exit quit end'), '')
call s:Statement('optlangCommand', s:Words('read\s\+table write\s\+table reset\s\+data update\s\+data'), '')
call s:Statement('optlangInclude', s:Words('import include model commands data'), 'nextgroup=optlangPath skipwhite')
call s:Statement('optlangDeclaration', s:Words('set param var table problem def function minimize maximize'), s:named)
call s:Statement('optlangDeclaration', s:Words('node arc subject\s\+to subj\s\+to') + ['s\.t\.'], s:named)
syntax match optlangName '\k\+' contained
syntax match optlangPath /[^ \t;("'#]\+/ contained

syntax region optlangString start=/"/ skip=/""\|\\$/ end=/"/ end=/$/ contains=optlangFormat
syntax region optlangString start=/'/ skip=/''\|\\$/ end=/'/ end=/$/ contains=optlangFormat
syntax match optlangFormat '%[-+ #0]*\d*\%(\.\d\+\)\=[diefgEGsq%]\|\\[nt\\]' contained
syntax match optlangComment '#.*' contains=@Spell
syntax region optlangComment start='/\*' end='\*/' contains=@Spell

" A data section ends before the first word that begins no data statement.
syntax region optlangData matchgroup=optlangInclude start='^\s*data\s*;' end='\ze\<\%(\%(set\|param\|var\)\>\)\@!\h'
      \ contains=optlangComment,optlangValues
syntax region optlangValues matchgroup=optlangDeclaration start='\<\%(set\|param\|var\)\>' matchgroup=NONE end=';'
      \ contained contains=optlangComment,optlangString,optlangLabel,optlangValue,optlangLayout
syntax match optlangLabel '\%(\k\|[-+.]\)\+' contained
syntax match optlangValue '[-+]\=\%(\%(\d\+\.\=\d*\|\.\d\+\)\%([eEdD][-+]\=\d\+\)\=\|Infinity\)\%(\k\|[-+.]\)\@!' contained
syntax match optlangLayout ':=\|(tr)\|\<default\>' contained
syntax sync minlines=500

highlight default link optlangAttribute Type
highlight default link optlangCommand Statement
highlight default link optlangComment Comment
highlight default link optlangConstant Constant
highlight default link optlangControl Conditional
highlight default link optlangDeclaration Keyword
highlight default link optlangFormat SpecialChar
highlight default link optlangFunction Function
highlight default link optlangInclude Include
highlight default link optlangIteration Repeat
highlight default link optlangLayout Operator
highlight default link optlangName Identifier
highlight default link optlangNumber Number
highlight default link optlangOperator Operator
highlight default link optlangPath String
highlight default link optlangString String
highlight default link optlangSuffix Special
highlight default link optlangValue Number
highlight default link optlangWordOperator Keyword

let b:current_syntax = 'optlang'
