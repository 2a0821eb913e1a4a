\ File written by HiGHS .lp file handler
min
 obj: +inf c0 +115 c1 
st
 r0: +1 c0 >= +0
 r1: +50.83 c1 >= +50.83
 r2: +392.8 c1 >= +392.8
 r3: >= +392.8
 r4: >= +50.83
 r5: -1 c1 >= +0
 r6: >= +1
 r7: >= +1
bounds
 c0 <= 1
 c1 <= 1
end
