within Microgrid.Components;
model Grid "Ideal voltage source"
  extends Interfaces.GridForming(final stiff = true);
  parameter Units.Voltage V(min = 0) = voltage "Voltage, line-to-line rms";
  parameter Units.Frequency f(min = 1e-3) = system.frequency "Frequency";
equation
  w = 2*Constants.pi*f;
  v = Functions.rotate({V, 0}, delta);
end Grid;
