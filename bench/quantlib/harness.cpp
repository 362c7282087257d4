// Prices American options with QuantLib and times it.
//
//   harness fast|accurate|high-precision SECONDS
//   harness grid SECONDS TIME_STEPS SPOT_NODES
//
// Each line of input is an option: 1 for a call or -1 for a put, spot, strike,
// rate, yield, vol, years, then any pairs of years and cash dividend. The output
// is the fastest pass in nanoseconds per option, then each option's price.

#include <ql/exercise.hpp>
#include <ql/instruments/dividendvanillaoption.hpp>
#include <ql/pricingengines/vanilla/fdblackscholesvanillaengine.hpp>
#include <ql/pricingengines/vanilla/qdfpamericanengine.hpp>
#include <ql/processes/blackscholesprocess.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

namespace ql = QuantLib;

struct Option {
  double sign = 0, spot = 0, strike = 0, rate = 0, yield = 0, vol = 0, years = 0;
  std::vector<double> dividendYears, dividends;
};

std::vector<Option> readOptions() {
  std::vector<Option> options;
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream fields(line);
    Option o;
    if (!(fields >> o.sign >> o.spot >> o.strike >> o.rate >> o.yield >> o.vol >> o.years)) {
      throw std::runtime_error("bad option: " + line);
    }
    for (double years = 0, cash = 0; fields >> years >> cash;) {
      o.dividendYears.push_back(years);
      o.dividends.push_back(cash);
    }
    options.push_back(o);
  }
  return options;
}

const ql::Date today(2, ql::January, 2025);

// QuantLib's grid engine takes dates, so times must be whole days.
ql::Date dateAfter(double years) {
  const double days = years * 365;
  if (std::abs(days - std::round(days)) > 1e-5) {
    throw std::runtime_error(std::to_string(years) + " years is not a whole number of days");
  }
  return today + static_cast<ql::Date::serial_type>(std::lround(days));
}

ql::ext::shared_ptr<ql::GeneralizedBlackScholesProcess> process(const Option &o) {
  const ql::Actual365Fixed dayCount;
  const auto flat = [&](double rate) {
    return ql::Handle<ql::YieldTermStructure>(ql::ext::make_shared<ql::FlatForward>(today, rate, dayCount));
  };
  return ql::ext::make_shared<ql::BlackScholesMertonProcess>(
      ql::Handle<ql::Quote>(ql::ext::make_shared<ql::SimpleQuote>(o.spot)), flat(o.yield), flat(o.rate),
      ql::Handle<ql::BlackVolTermStructure>(
          ql::ext::make_shared<ql::BlackConstantVol>(today, ql::NullCalendar(), o.vol, dayCount)));
}

// Calls the solver itself, so that no time goes to instruments, observers or term structures.
class IntegralPricer : ql::QdFpAmericanEngine {
public:
  IntegralPricer(const Option &any, const std::string &scheme) : QdFpAmericanEngine(process(any), named(scheme)) {}

  double operator()(const Option &o) const {
    return o.sign > 0 ? calculatePut(o.strike, o.spot, o.yield, o.rate, o.vol, o.years)
                      : calculatePut(o.spot, o.strike, o.rate, o.yield, o.vol, o.years);
  }

private:
  static ql::ext::shared_ptr<ql::QdFpIterationScheme> named(const std::string &scheme) {
    if (scheme == "fast") {
      return fastScheme();
    }
    if (scheme == "accurate") {
      return accurateScheme();
    }
    if (scheme == "high-precision") {
      return highPrecisionScheme();
    }
    throw std::runtime_error("unknown scheme " + scheme);
  }
};

struct GridPricer {
  ql::Size timeSteps, spotNodes;

  double operator()(const Option &o) const {
    std::vector<ql::Date> dates;
    std::transform(o.dividendYears.begin(), o.dividendYears.end(), std::back_inserter(dates), dateAfter);
    ql::DividendVanillaOption option(
        ql::ext::make_shared<ql::PlainVanillaPayoff>(o.sign > 0 ? ql::Option::Call : ql::Option::Put, o.strike),
        ql::ext::make_shared<ql::AmericanExercise>(today, dateAfter(o.years)), dates, o.dividends);
    option.setPricingEngine(ql::ext::make_shared<ql::FdBlackScholesVanillaEngine>(process(o), timeSteps, spotNodes));
    return option.NPV();
  }
};

// Makes at least one pass, and more until the seconds are up.
template <class Pricer> void report(const Pricer &pricer, const std::vector<Option> &options, double seconds) {
  using Clock = std::chrono::steady_clock;
  const auto since = [](Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); };
  std::vector<double> prices(options.size());
  double fastest = INFINITY;
  const auto start = Clock::now();
  do {
    const auto passStart = Clock::now();
    std::transform(options.begin(), options.end(), prices.begin(), std::cref(pricer));
    fastest = std::min(fastest, since(passStart));
  } while (since(start) < seconds);
  std::cout << std::setprecision(17) << 1e9 * fastest / static_cast<double>(options.size()) << '\n';
  std::copy(prices.begin(), prices.end(), std::ostream_iterator<double>(std::cout, "\n"));
}

} // namespace

int main(int argc, char **argv) {
  try {
    const std::vector<std::string> args(argv + 1, argv + argc);
    const std::vector<Option> options = readOptions();
    ql::Settings::instance().evaluationDate() = today;
    if (args.size() == 4 && args[0] == "grid") {
      report(GridPricer{std::stoul(args[2]), std::stoul(args[3])}, options, std::stod(args[1]));
    } else if (args.size() == 2) {
      report(IntegralPricer(options.at(0), args[0]), options, std::stod(args[1]));
    } else {
      throw std::runtime_error("usage: harness SCHEME SECONDS, or harness grid SECONDS TIME_STEPS SPOT_NODES");
    }
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
  return 0;
}
