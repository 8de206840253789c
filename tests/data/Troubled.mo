model Troubled "A resistor that is solved by iteration, and that misbehaves on request"
  extends Microgrid.Interfaces.OnePort;
  function misbehave
    input Real how;
    input Real t;
    output Real zero;
    external "C" zero = misbehave(how, t) annotation(Include = "
      #include <signal.h>
      double misbehave(double how, double t) {
        volatile int *nowhere = 0, again = 1;
        if (how == 1) *nowhere = 1;
        if (how == 2) while (again) {}
        if (how == 3) raise(SIGKILL);
        return how == 4 && t > 0.005 ? 0.0/(again - 1) : 0;
      }");
  end misbehave;
  parameter Real R(unit = "Ohm", min = 1e-3) = 50;
  parameter Real how = 0 "1: segfault, 2: hang, 3: be killed, 4: give NaN during a run";
equation
  for k in 1:2 loop
    R*(i[k] + 1e-3*i[k]^3 + 0.1*sin(i[k])) = v[k] + misbehave(how, time);
  end for;
end Troubled;
