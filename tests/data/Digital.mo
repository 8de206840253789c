package Digital "Controllers with clocks or dead times, and loads with initial equations"
  constant Real w0 = 314.1592653589793;

  model Restorer "Integral restoration of the frequency, once every Ts"
    parameter Real Ki = 2, Ts = 0.05;
    input Real w(unit = "rad/s");
    output Real dw(unit = "rad/s", start = 0, fixed = true);
  equation
    when sample(0, Ts) then
      dw = pre(dw) + Ki*Ts*(w0 - w);
    end when;
  end Restorer;

  model LateRestorer "Integral restoration of the frequency, behind a dead time"
    parameter Real Ki = 25, tau = 0.1;
    input Real w(unit = "rad/s") = w0;
    output Real dw(unit = "rad/s") = delay(x, tau);
    Real x(start = 0, fixed = true);
  equation
    der(x) = Ki*(w0 - w);
  end LateRestorer;

  model Lagging "An integrator whose feedback is 0.1 s old"
    parameter Real a = 10;
    input Real u = 0;
    output Real x(start = 0, fixed = true);
  equation
    der(x) = a*(u - delay(x, 0.1));
  end Lagging;

  model Plant "A lag with a rate of 4 1/s"
    input Real u = 0;
    output Real y(start = 0, fixed = true);
  equation
    der(y) = 4*(u - y);
  end Plant;

  model Gain "It reads at the start of a period, and acts a share of a period later"
    parameter Real K = 2, Ts = 0.1, share = 0.3, target = 1;
    input Real y = 0;
    output Real u(start = 0, fixed = true);
    discrete Real asked(start = 0, fixed = true);
    Integer ticks(start = 0, fixed = true) "Nothing depends on it";
  equation
    when sample(0, Ts) then
      asked = K*(target - y);
      ticks = pre(ticks) + 1;
    end when;
    when sample(share*Ts, Ts) then
      u = pre(asked);
    end when;
  end Gain;

  model ClockedIntegral "An integral controller in the synchronous language"
    parameter Real K = 2, target = 1;
    input Real y = 0;
    output Real u = hold(total);
    Real total(start = 0);
  equation
    when Clock(0.1) then
      total = previous(total) + K*(target - sample(y));
    end when;
  end ClockedIntegral;

  model Sensor "A sampler. As a hold, it gives its new value only once the tick is over"
    parameter Boolean holds = false, late = false "Whether it takes its input from before the tick";
    input Real u = 0;
    output Real y = if holds then pre(taken) else taken;
    discrete Real taken(start = 0, fixed = true);
  equation
    when sample(0, 0.1) then
      taken = if late then pre(u) else u;
    end when;
  end Sensor;

  model Relay "It passes its input on, beside a state"
    input Real u = 0;
    output Real y = u;
    Real x(start = 0, fixed = true);
  equation
    der(x) = -30*x;
  end Relay;

  model Toggling "Its output changes at every tick, whatever it reads"
    input Real y = 0;
    output Real u = if high then 1 - y else -y;
    Boolean high(start = false, fixed = true);
  equation
    when sample(0, 0.1) then
      high = not pre(high);
    end when;
  end Toggling;

  model Stairs "A real toggle and a real count, whose fixed points it would never reach"
    input Real y = 0;
    output Real u = up + steps - y;
    discrete Real up(start = 0, fixed = true), steps(start = 0, fixed = true);
  equation
    when sample(0.1, 0.1) then
      up = 1 - pre(up);
      steps = pre(steps) + 0.5;
    end when;
  end Stairs;

  model SelfTimed "Its clock is a comparison with the time"
    input Real y = 0;
    output Real u(start = 0, fixed = true);
    discrete Real next(start = 0.1, fixed = true);
  equation
    when time >= pre(next) then
      next = pre(next) + 0.1;
      u = 50*(1 - y);
    end when;
  end SelfTimed;

  model Timed "It trips once its input has been high for 0.2 s"
    input Real u = 0;
    Real waited = if u > 1 then time - since else 0;
    output Real y = if waited > 0.2 then 0 else 1;
    discrete Real since(start = 0, fixed = true);
  equation
    when u > 1 then
      since = time;
    end when;
  end Timed;

  model Primed "An integrator that an initial equation starts at zero"
    input Real y = 0;
    output Real u;
  initial equation
    u = 0;
  equation
    der(u) = 1 - y;
  end Primed;

  model Captive "A resistor that takes P0 at the voltage with which it starts"
    extends Microgrid.Interfaces.OnePort;
    parameter Real P0 = 20000;
    parameter Real V0(fixed = false, start = voltage);
  initial equation
    V0 = sqrt(v*v);
  equation
    i = P0/V0^2*v;
  end Captive;

  model Counters "A load with each kind of memory"
    extends Microgrid.Interfaces.OnePort;
    parameter Real P(unit = "W") = 1000;
    parameter Boolean doubled = false;
    Real x(start = 0, fixed = true), saw(start = 0, fixed = true), old = delay(x, 0.25);
    Integer byTime(start = 0, fixed = true), byState(start = 0, fixed = true);
    Integer teeth(start = 0, fixed = true), ticks(start = 0, fixed = true);
    Boolean latched(start = false, fixed = true);
  equation
    der(x) = 1;
    der(saw) = 1;
    when time > 0.5 then
      byTime = pre(byTime) + 1;
    end when;
    when x > 0.5 then
      byState = pre(byState) + 1;
    end when;
    when saw > 0.3 then
      reinit(saw, 0);
      teeth = pre(teeth) + 1;
    end when;
    when sample(0.02, 0.04) then
      ticks = pre(ticks) + 1;
    end when;
    latched = pre(latched) or (x > 0.03 and x < 0.05);
    i = (if doubled then 2 else 1)*P/voltage^2*v;
  end Counters;

  model Meter "A mean square that is sampled, and a delayed voltage"
    extends Microgrid.Abc.Interfaces.OnePort;
    Real square(start = 0, fixed = true), old = delay(v[1], 0.005);
    discrete Real held(start = 0, fixed = true);
  equation
    der(square) = 50*(v*v - square);
    when sample(0, 0.01) then
      held = square;
    end when;
    i = v/100;
  end Meter;
end Digital;
