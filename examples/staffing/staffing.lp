\ Hire nurses for two shifts and a float pool, before the day's need is known.
\ On the day, floats go to either shift, and each hired nurse can add a fifth in overtime.
\ Costs are for one day. No agency fills what is left, so a small team has no recourse.
Minimize
 cost: 300 hire_early + 330 hire_late + 380 hire_float
     + 20 float_early + 20 float_late + 450 overtime_early + 495 overtime_late
Subject To
 posts: hire_early + hire_late + hire_float <= 70
 need_early: hire_early + float_early + overtime_early >= 22
 need_late: hire_late + float_late + overtime_late >= 16
 pool: float_early + float_late - hire_float <= 0
 limit_early: overtime_early - 0.2 hire_early <= 0
 limit_late: overtime_late - 0.2 hire_late <= 0
Bounds
 hire_early <= 40
 hire_late <= 40
 hire_float <= 10
General
 hire_early hire_late hire_float
End
