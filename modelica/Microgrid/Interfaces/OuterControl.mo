within Microgrid.Interfaces;
partial model OuterControl "Slot: gives an inverter its speed and its voltage reference"
  extends Rated;
  RealInput vo[2](each unit = "V") "Capacitor voltage";
  RealInput io[2](each unit = "A") "Output current";
  RealOutput w(unit = "rad/s") "Speed of the inverter's frame";
  RealOutput voRef[2](each unit = "V") "Reference of the capacitor voltage";
  Units.Power p = vo[1]*io[1] + vo[2]*io[2] "Active power, unfiltered";
  Units.ReactivePower q = vo[2]*io[1] - vo[1]*io[2] "Reactive power, unfiltered";
end OuterControl;
