within Microgrid.Interfaces;
partial model FormingControl "An outer control with the set points of a grid-forming inverter"
  extends OuterControl;
  parameter Units.Power P0 = 0 "Active power at the speed wn"
    annotation(Dialog(group = "Set points"));
  parameter Units.ReactivePower Q0 = 0 "Reactive power at the voltage Vn"
    annotation(Dialog(group = "Set points"));
  parameter Units.AngularVelocity wn(min = 1) = system.omegaNominal "Speed at P0"
    annotation(Dialog(group = "Set points"));
  parameter Units.Voltage Vn(min = 0) = voltage "Voltage at Q0, line-to-line rms"
    annotation(Dialog(group = "Set points"));
  annotation(Documentation(info = "<html>
<p>A control that extends this can take the place of another in a case that gives these values. The powers are those
that leave the filter's capacitor.</p>
</html>"));
end FormingControl;
