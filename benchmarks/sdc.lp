\ File written by HiGHS .lp file handler
min
 obj: +inf c0 +46 c1 +20 c2 
st
 r0: +1 c0 >= +0
 r1: +1 c2 >= +1
 r2: +1 c1 >= +1
 r3: >= +1
 r4: -1 c2 >= +0
 r5: -1 c1 >= +0
bounds
 c0 <= 1
 c1 <= 1
 c2 <= 1
end
