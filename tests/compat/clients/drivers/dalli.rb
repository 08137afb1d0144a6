# Reads {cases, keys} as JSON, and prints for each case the position of each key's server.
require_relative 'ruby_case'

answers = INPUT[:cases].map do |given|
  client = Dalli::Client.new(given[:servers], options_of(given))
  stub_servers(client, given)
  positions { |key| client.get(key) }
end
puts JSON.generate(answers)
