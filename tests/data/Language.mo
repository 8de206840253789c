package Language "Small models that cover the language. Each has an input u, a parameter k and an output y"
  partial model Base
    parameter Real k = 1;
    input Real u = 0;
    output Real y;
  end Base;

  model Source "A wave with a step in it"
    output Real y = 0.2 + sin(7*time) + (if time > 0.4537 then 0.8 else 0);
  end Source;

  model FreeState
    extends Base;
    Real x(start = 0.3);
  equation
    0.1*der(x) = k*u - x;
    y = x;
  end FreeState;

  model Dependent "What follows from the parameter, in each way that omc stores it"
    extends Base;
    parameter Real twice = 2*k + sin(k);
    Real gain = 3*k + twice, pair[2] = {k^2, u};
    Real x(start = 0, fixed = true);
  equation
    der(x) = gain*u - twice*x;
    y = x + pair[1] + pair[2] + (if x > 0.3 then 1 else 0);
  end Dependent;

  model Branches
    extends Base;
    Real x(start = 0, fixed = true);
  equation
    if u > 0.9*k then
      der(x) = 2;
    elseif u < -0.3 then
      der(x) = -5*x;
    else
      der(x) = u;
    end if;
    y = x;
  end Branches;

  model WhenTime
    extends Base;
    discrete Real held(start = -1, fixed = true);
  equation
    when time > 0.5213 then
      held = k*u;
    end when;
    y = held;
  end WhenTime;

  model WhenState
    extends Base;
    Real x(start = 0, fixed = true);
    Integer count(start = 0, fixed = true);
  equation
    der(x) = 20*(k*u - x);
    when x > 0.7 then
      count = pre(count) + 1;
    end when;
    y = count + x;
  end WhenState;

  model ElseWhen
    extends Base;
    discrete Real level(start = 0, fixed = true);
  equation
    when u > k then
      level = pre(level) + 2;
    elsewhen u < -0.5 then
      level = pre(level) - k;
    end when;
    y = level;
  end ElseWhen;

  model WhenVector
    extends Base;
    Integer count(start = 0, fixed = true);
  equation
    when {u > 0.5*k, time > 0.7319, initial()} then
      count = pre(count) + 1;
    end when;
    y = count;
  end WhenVector;

  model WhenParameter "Only the ramp sets it off"
    extends Base;
    Boolean high = k > 1.2111;
    discrete Real at(start = 0, fixed = true), also(start = 0, fixed = true);
  equation
    when k > 1.3111 then
      at = pre(at) + time;
    end when;
    when high then
      also = pre(also) + u;
    end when;
    y = at + also + u;
  end WhenParameter;

  model Latch
    extends Base;
    Boolean tripped(start = false, fixed = true);
    Real x(start = 0, fixed = true);
  equation
    tripped = pre(tripped) or x > 0.25;
    der(x) = if tripped then -k*x else k*u;
    y = x;
  end Latch;

  model Hysteresis
    extends Base;
    Boolean on(start = false, fixed = true);
    Real x(start = 0, fixed = true);
  equation
    on = x < -0.1*k or pre(on) and x < 0.1*k;
    der(x) = u*0.3 + (if on then 2 else -2);
    y = x;
  end Hysteresis;

  model Edges
    extends Base;
    Boolean high(start = false, fixed = true);
    Integer rises(start = 0, fixed = true), changes(start = 0, fixed = true);
  equation
    high = u > 0.6*k;
    when edge(high) then
      rises = pre(rises) + 1;
    end when;
    when change(high) then
      changes = pre(changes) + 1;
    end when;
    y = 10*rises + changes;
  end Edges;

  model Saw
    extends Base;
    Real x(start = 0, fixed = true);
  equation
    der(x) = 1.13*k + 0.2*u;
    when x > 0.3 then
      reinit(x, 0);
    end when;
    y = x;
  end Saw;

  model Ball
    extends Base;
    Real h(start = 0.4, fixed = true), v(start = 0, fixed = true);
  equation
    der(h) = v;
    der(v) = -9.81*k + u;
    when h < 0 then
      reinit(v, -0.9*pre(v));
    end when;
    y = h;
  end Ball;

  model SampledIntegrator
    extends Base;
    discrete Real total(start = 0, fixed = true);
  equation
    when sample(0, 0.05) then
      total = pre(total) + k*u;
    end when;
    y = total;
  end SampledIntegrator;

  model TwoRates
    extends Base;
    discrete Real fast(start = 0, fixed = true), slow(start = 0, fixed = true);
    Real x(start = 0, fixed = true);
  equation
    when sample(0.013, 0.02) then
      fast = 0.5*pre(fast) + k*u - x;
    end when;
    when sample(0.3, 0.11) then
      slow = pre(slow) + pre(fast);
    end when;
    der(x) = fast - slow;
    y = x + slow;
  end TwoRates;

  model SelfTimed "A clock that is made of a comparison with the time"
    extends Base;
    discrete Real next(start = 0.0317, fixed = true), held(start = 0, fixed = true);
  equation
    when time >= pre(next) then
      next = pre(next) + 0.07*k;
      held = u;
    end when;
    y = held;
  end SelfTimed;

  model Synchronous
    extends Base;
    Real total(start = 0), slow(start = 0);
  equation
    when Clock(0.04) then
      total = 0.8*previous(total) + sample(k*u)*interval();
    end when;
    slow = subSample(total, 3);
    y = hold(2*total) + hold(slow);
  end Synchronous;

  model BothClocks "A synchronous clock and a sample() that tick together, and read each other"
    extends Base;
    Real total(start = 0);
    discrete Real held(start = 0, fixed = true);
  equation
    when Clock(0.0625) then
      total = 0.5*previous(total) + sample(held);
    end when;
    when sample(0, 0.0625) then
      held = k*u - 0.3*hold(total);
    end when;
    y = held + hold(total);
  end BothClocks;

  model Delayed
    extends Base;
  equation
    y = delay(k*u, 0.1371);
  end Delayed;

  model DelayInLoop
    extends Base;
    Real x(start = 0.1, fixed = true);
  equation
    der(x) = 8*k*(u - delay(x, 0.1));
    y = x;
  end DelayInLoop;

  model VaryingDelay
    extends Base;
    Real x(start = 0, fixed = true);
  equation
    der(x) = 10*(u - x);
    y = delay(x, 0.1*k + 0.05*sin(5*time), 0.5);
  end VaryingDelay;

  model DelayedCondition
    extends Base;
    Real x(start = 0, fixed = true);
    discrete Real at(start = 0, fixed = true);
  equation
    der(x) = 10*(k*u - x);
    when delay(x, 0.2) > 0.6 then
      at = time;
    end when;
    y = at;
  end DelayedCondition;

  model Algorithm
    extends Base;
    Real x(start = 0, fixed = true), power;
  algorithm
    power := 1;
    for n in 1:3 loop
      power := power*(0.5*k*u - x);
    end for;
  equation
    der(x) = power + u;
    y = x;
  end Algorithm;

  model MovingAverage "A when-clause in an algorithm, with an array and an index"
    extends Base;
    discrete Real last[4](each start = 0, each fixed = true);
    Integer place(start = 0, fixed = true);
  algorithm
    when sample(0, 0.03) then
      place := mod(pre(place), 4) + 1;
      last[place] := k*u;
    end when;
  equation
    y = sum(last)/4;
  end MovingAverage;

  model Decimated "Its output is assigned only under a condition, inside a when-clause"
    extends Base(y(start = 0, fixed = true));
    Integer count(start = 0, fixed = true);
  algorithm
    when sample(0, 0.02) then
      count := count + 1;
      if count >= 5 then
        count := 0;
        y := y + k*u;
      end if;
    end when;
  end Decimated;

  model Table
    extends Base;
    function looked
      input Real xs[:], ys[size(xs, 1)], x;
      output Real y;
    protected
      Integer n = 1;
    algorithm
      while n < size(xs, 1) - 1 and x > xs[n + 1] loop
        n := n + 1;
      end while;
      y := ys[n] + (ys[n + 1] - ys[n])*(x - xs[n])/(xs[n + 1] - xs[n]);
    end looked;
    Real x(start = 0, fixed = true);
  equation
    der(x) = 10*(looked({-2, 0, 0.5, 3}, {-1, 0, 2*k, 1}, u - x) - x);
    y = x;
  end Table;

  model Rounding
    extends Base;
  equation
    y = floor(2.3*k*u) + mod(u + 3, 0.7) + integer(3.7*time);
  end Rounding;

  model LinearLoop
    extends Base;
    Real a, b, x(start = 0, fixed = true);
  equation
    a + k*b = u - x;
    2*a - (3 + x)*b = 1;
    der(x) = 4*a;
    y = b;
  end LinearLoop;

  model NonlinearLoop
    extends Base;
    Real a(start = 0.1), x(start = 0, fixed = true);
  equation
    a + k*a^3 + exp(a) = 2 + u - x;
    der(x) = 3*a;
    y = if a > 0.4 then a else 0;
  end NonlinearLoop;

  model SteadyStart
    extends Base;
    Real x;
  initial equation
    der(x) = 0;
  equation
    der(x) = 5*(3*u + 1 - k*x);
    y = x;
  end SteadyStart;

  model Captured "It keeps what its input was at the start"
    extends Base;
    parameter Real u0(fixed = false, start = 5);
    discrete Real first;
  initial equation
    u0 = u;
  equation
    when initial() then
      first = 3*u;
    end when;
    y = k*u/u0 + first;
  end Captured;

  model InitialAlgorithm
    extends Base;
    Real x;
    Boolean above;
  initial algorithm
    x := 1;
    x := x + 4*u;
  initial equation
    pre(above) = true;
  equation
    above = u > 0.1;
    der(x) = -k*x;
    when above then
      reinit(x, 2);
    end when;
    y = x;
  end InitialAlgorithm;

  model ExternalFunction
    extends Base;
    function bent
      input Real x, gain;
      output Real y;
      external "C" y = language_bent(x, gain) annotation(Include = "#include <math.h>
double language_bent(double x, double gain) { return gain*tanh(x); }");
    end bent;
    Real x(start = 0, fixed = true);
  equation
    der(x) = 10*bent(u - x, k);
    y = x;
  end ExternalFunction;

  model ExternalMemory "An external object that sums what it is given at each tick"
    extends Base;
    class Sum
      extends ExternalObject;
      function constructor
        output Sum sum;
        external "C" sum = language_new() annotation(Include = "#include <stdlib.h>
void *language_new(void) { return calloc(3, sizeof(double)); }");
      end constructor;
      function destructor
        input Sum sum;
        external "C" language_free(sum) annotation(Include = "#include <stdlib.h>
void language_free(void *sum) { free(sum); }");
      end destructor;
    end Sum;
    impure function added
      input Sum sum;
      input Real t, x;
      output Real total;
      external "C" total = language_add(sum, t, x) annotation(Include = "
double language_add(void *sum, double t, double x) {
  double *s = sum;
  if (t > s[0]) s[0] = t, s[1] += x;
  return s[1];
}");
    end added;
    Sum memory = Sum();
    discrete Real total(start = 0, fixed = true);
  equation
    when sample(0.021, 0.06) then
      total = added(memory, time, k*u);
    end when;
    y = total;
  end ExternalMemory;
end Language;
